import { type Static, Type } from 'typebox';
import { MCP_NAME } from '../project/settings.ts';

const Strings = Type.Optional(Type.Record(Type.String(), Type.String()));

const Server = Type.Union([
  Type.Object({ command: Type.String({ minLength: 1 }), args: Type.Optional(Type.Array(Type.String())), env: Strings }),
  Type.Object({ url: Type.String({ pattern: '^https?://' }), headers: Strings }),
]);

/** The schema of the MCP file. It is the form that other MCP clients use too, so an operator can reuse a file. */
export const MCP_FILE_SCHEMA = Type.Object({
  mcpServers: Type.Record(Type.String(), Server, { propertyNames: { pattern: MCP_NAME.source } }),
});

export type McpServer = Static<typeof Server>;
