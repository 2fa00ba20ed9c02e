import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseDocument } from 'yaml';
import { MCP_FILE_SCHEMA, type McpServer } from '../domain/agent/mcp.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { describeErrors, validate } from '../domain/common/validation.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { Env } from './env.ts';

export interface McpConfig {
  file: string | undefined;
  servers: Record<string, McpServer>;
}

function readServers(file: string): McpConfig['servers'] {
  // JSON is YAML, and this parser names a fault's line without quoting the file, which holds credentials.
  const document = parseDocument(decodeText(readFileSync(file)));
  if (document.errors[0]) throw new Error(`line ${document.errors[0].linePos?.[0].line} is not valid JSON`);
  const written = document.toJS() as { mcpServers?: object } | null;
  const named = Object.entries(written?.mcpServers ?? {}).map(([name, server]) => [name.toLowerCase(), server]);
  const checked = validate(MCP_FILE_SCHEMA, written?.mcpServers ? { mcpServers: Object.fromEntries(named) } : {});
  if ('errors' in checked) throw new Error(describeErrors(checked.errors.slice(0, 2)));
  return checked.value.mcpServers;
}

export function readMcpConfig(env: Env): McpConfig {
  const file = env.text('PULLHAND_MCP_CONFIG');
  try {
    return file ? { file: resolve(file), servers: readServers(file) } : { file, servers: {} };
  } catch (cause) {
    throw new StartupError(`PULLHAND_MCP_CONFIG is wrong (${messageOf(cause)}). docs/operating.md shows its form.`, {
      cause,
    });
  }
}
