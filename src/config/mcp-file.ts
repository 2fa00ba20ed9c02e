import { readFileSync, statSync } from 'node:fs';
import { parse, printParseErrorCode, visit } from 'jsonc-parser';
import { oneLine } from '../domain/text/clip.ts';
import { decodeStrictly, lineAt } from '../domain/text/decode.ts';
import { parseSecretYaml } from './secret-yaml.ts';

const MAX_BYTES = 10 * 2 ** 20;
const JSONC = { allowTrailingComma: true };
/** Where Claude Desktop and Cursor, VS Code's `mcp.json`, and its `settings.json` list their servers. */
const LISTS = [['mcpServers'], ['servers'], ['mcp', 'servers']];
const STARTS_AS_JSON = /^\s*[{"/]/;
/** A file that was copied from a README or a chat may still have its code fence. */
const CODE_FENCE = /^```\w*[ \t]*$/gm;

export interface McpFile {
  servers: [name: string, entry: unknown][];
  /** The values that VS Code would prompt the user for. */
  inputs: unknown;
  warnings: string[];
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Parses JSON with comments. A repeated server is an error, and a repeated key inside one adds to `warnings`. */
function parseJson(text: string, warnings: string[]): unknown {
  const seen = new Set<string>();
  visit(
    text,
    {
      onError(code, _offset, _length, line) {
        const reason = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
        const hint = /^\s*"/.test(text) ? '. Put { and } around the whole file' : '';
        throw new Error(`line ${line + 1} is not valid JSON: ${reason.toLowerCase()}${hint}`);
      },
      onObjectProperty(key, _offset, _length, line, _column, parentPath) {
        const parent = parentPath();
        const path = JSON.stringify([...parent, key]);
        if (seen.has(path)) {
          const list = LISTS.find((names) => names.every((name, index) => name === parent[index]));
          if (parent.length === (list?.length ?? 0)) throw new Error(`line ${line + 1} repeats an earlier name`);
          if (list) warnings.push(`line ${line + 1} repeats a key, so the earlier value is ignored.`);
        }
        seen.add(path);
      },
    },
    JSONC,
  );
  return parse(text, [], JSONC);
}

export function readMcpFile(file: string): McpFile {
  if (statSync(file).size > MAX_BYTES) throw new Error('it is over 10 MB');
  const text = decodeStrictly(readFileSync(file)).replace(CODE_FENCE, '');
  const oddIndent = text.search(/^ *\u00a0/m);
  if (oddIndent >= 0)
    throw new Error(`line ${lineAt(text, oddIndent)} is indented with no-break spaces. Use plain ones`);
  const warnings: string[] = [];
  const content = STARTS_AS_JSON.test(text) ? parseJson(text, warnings) : parseSecretYaml(text, 'core');
  const at = (path: string[]): unknown =>
    path.reduce((parent, key) => (isRecord(parent) ? parent[key] : undefined), content);
  const lists = LISTS.map(at).filter(isRecord);
  if (!lists.length) throw new Error('it has no `mcpServers` or `servers` object');
  const beside = [content, at(['mcp'])].filter(isRecord).flatMap(Object.entries);
  for (const [name, entry] of beside)
    if (isRecord(entry) && !lists.includes(entry) && (entry.command || entry.url))
      warnings.push(
        `"${oneLine(name, 80)}" is ignored, because it is outside the list of servers. Move it into the list.`,
      );
  return { servers: lists.flatMap(Object.entries), inputs: at(['inputs']) ?? at(['mcp', 'inputs']), warnings };
}
