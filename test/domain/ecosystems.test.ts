import { expect, test } from 'vitest';
import { ECOSYSTEMS, fromEcosystems, TOOL_NAMES, TOOLS } from '../../src/domain/ecosystems/index.ts';
import { isRecipeFile } from '../../src/domain/recipe/detection/recipe-files.ts';

test('records refer only to ecosystems and tools that exist', () => {
  const names = ECOSYSTEMS.map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(fromEcosystems(({ yieldsTo }) => yieldsTo)));
  expect(TOOL_NAMES).toEqual(expect.arrayContaining(TOOLS.flatMap(({ requires = [] }) => requires)));
});

test('no two tools share a name or an alias', () => {
  const names = TOOLS.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  expect(names).toEqual([...new Set(names)]);
});

test('a change to any manifest or version file can change the recipe', () => {
  const files = [
    ...fromEcosystems(({ manifests }) => manifests),
    ...TOOLS.flatMap(({ versionFiles = [] }) => versionFiles),
  ];
  expect(files.filter((name) => !isRecipeFile(`sub/${name}`))).toEqual([]);
});
