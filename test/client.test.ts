import openapiTS, { astToString } from 'openapi-typescript';
import { expect, test } from 'vitest';
import { openApiDocument } from '../src/api/openapi.ts';

test("the client's types are those of the OpenAPI description", async () => {
  const types = astToString(await openapiTS(JSON.stringify(openApiDocument('0')), { defaultNonNullable: false }));
  await expect(`// Generated from the OpenAPI description by \`npx vitest run -u\`.\n${types}`).toMatchFileSnapshot(
    '../src/client/schema.ts',
  );
});
