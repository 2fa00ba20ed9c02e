import { dirname, resolve } from 'node:path';
import { type Static, type TSchema, Type } from 'typebox';
import { type McpServer, offeredNames, type ProgramServer, type RemoteServer } from '../domain/agent/mcp-server.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { validate } from '../domain/common/validation.ts';
import { oneLine } from '../domain/text/clip.ts';
import type { Env } from './env.ts';
import { readEnvFile } from './env-file.ts';
import { expandPath } from './home.ts';
import { isRecord, readMcpFile } from './mcp-file.ts';
import { Placeholders } from './mcp-placeholders.ts';
import { isOwnName } from './names.ts';

export interface McpConfig {
  file: string | undefined;
  /** The files that servers name in `envFile`. They hold credentials too. */
  envFiles: string[];
  servers: Record<string, McpServer>;
  warnings: string[];
}

type Scalar = string | number | boolean | null;

const text = Type.Optional(Type.String());
const scalar = Type.Unsafe<Scalar>({ type: ['string', 'number', 'boolean', 'null'] });
const scalars = Type.Optional(Type.Record(Type.String(), scalar));
const PROGRAM = Type.Object({
  command: Type.String({ minLength: 1 }),
  args: Type.Optional(Type.Array(Type.Unsafe<Scalar>({ type: ['string', 'number', 'boolean'] }))),
  env: scalars,
  envFile: text,
  cwd: text,
});
const REMOTE = Type.Object({ url: Type.String(), type: text, headers: scalars });

/** Keys that any server may have without a warning. Those from `name` on are labels or other clients' approvals. */
const COMMON_KEYS = [
  'type',
  'disabled',
  'enabled',
  'name',
  'description',
  'version',
  'gallery',
  'autoApprove',
  'alwaysAllow',
];
const SHELL = /(^|\/)(a|ba|da|k|mk|z|fi)?sh$/;

interface Reading {
  env: Env;
  file: string;
  placeholders: Placeholders;
  warn(problem: string): void;
  envFiles: string[];
}

function checked<Schema extends TSchema>(schema: Schema, entry: unknown): Static<Schema> {
  const result = validate(schema, entry);
  if ('value' in result) return result.value;
  const [{ instancePath = '', message = '' } = {}] = result.errors;
  throw new Error(`its \`${instancePath.slice(1)}\` ${message.replaceAll(',', ' or ')}`);
}

/** In VS Code's format, `null` means that the variable is not set. */
function filled(written: Record<string, Scalar> = {}, key: string, placeholders: Placeholders): Record<string, string> {
  const set = Object.entries(written).filter(([, value]) => value !== null);
  return Object.fromEntries(set.map(([name, value]) => [name, placeholders.fill(String(value), `${key}.${name}`)]));
}

function variablesIn(path: string, { envFiles, warn }: Reading): Record<string, string> {
  const found = readEnvFile(path);
  if (!found) throw new Error(`its \`envFile\`, ${path}, does not exist`);
  envFiles.push(path);
  for (const warning of found.warnings) warn(warning);
  const own = new Set(found.settings.map(({ name }) => name).filter(isOwnName));
  if (own.size)
    warn(
      `Pullhand's own variables are left out of its \`envFile\`: ${[...own].join(', ')}. Put any that it needs in \`env\`.`,
    );
  return Object.fromEntries(
    found.settings.filter(({ name }) => !own.has(name)).map(({ name, value }) => [name, value]),
  );
}

/** Returns which argument is a shell's `-c` script, or -1. The shell may be started by `env`, `docker` or the like. */
function scriptIndex(command: string, args: string[]): number {
  const shell = [command, ...args].findIndex((word) => SHELL.test(word));
  const flag = args.findIndex((word, index) => shell >= 0 && index >= shell && /^-[a-z]*c[a-z]*$/.test(word));
  const isOption = (index: number): boolean =>
    /^[-+]/.test(args[index] ?? '') || /^[-+][a-z]*o$/.test(args[index - 1] ?? '');
  return flag < 0 ? -1 : args.findIndex((_, index) => index > flag && !isOption(index));
}

function programOf(entry: Static<typeof PROGRAM>, reading: Reading): ProgramServer {
  const { placeholders, file } = reading;
  const pathOf = (written: string, key: string): string =>
    expandPath(placeholders.fill(written, key), reading.env.home);
  const env = {
    ...(entry.envFile ? variablesIn(resolve(dirname(file), pathOf(entry.envFile, 'envFile')), reading) : {}),
    ...filled(entry.env, 'env', placeholders),
  };
  // Shells and `mcp-remote` expand their own variables in their arguments, which keeps those out of process lists.
  const isLeft = (name: string): boolean =>
    Object.hasOwn(env, name) && !String(entry.env?.[name]).includes(`\${${name}`);
  const command = pathOf(entry.command, 'command');
  const written = (entry.args ?? []).map(String);
  const script = scriptIndex(command, written);
  const args = written.map((word, index) =>
    index === script ? placeholders.leave(word) : placeholders.fill(word, 'args', isLeft),
  );
  const cwd = entry.cwd && pathOf(entry.cwd, 'cwd');
  return { command, args, env, cwd, secrets: [...Object.values(env), ...placeholders.secrets] };
}

function remoteOf(entry: Static<typeof REMOTE>, { placeholders }: Reading): RemoteServer {
  const url = placeholders.fill(entry.url, 'url').trim();
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
    throw new Error(
      `its \`url\` must start with https:// or http://${url.includes('${') ? ', and its variables must be set' : ''}`,
    );
  const headers = filled(entry.headers, 'headers', placeholders);
  const secrets = [url, ...Object.values(headers), ...placeholders.secrets];
  return { url, headers, usesSse: entry.type?.toLowerCase() === 'sse', secrets };
}

function serverOf(entry: unknown, reading: Reading): McpServer {
  if (!isRecord(entry) || !(entry.command || entry.url)) throw new Error('it needs a `command` or a `url`');
  // Other clients use further keys to restrict a server or to sign in. Warn, so that nobody relies on them here.
  const known = [...COMMON_KEYS, ...Object.keys((entry.command ? PROGRAM : REMOTE).properties)];
  for (const [key, value] of Object.entries(entry))
    if (!known.includes(key) && [value].flat().some(Boolean))
      reading.warn(`its \`${oneLine(key, 40)}\` is not supported, so it has no effect.`);
  return entry.command ? programOf(checked(PROGRAM, entry), reading) : remoteOf(checked(REMOTE, entry), reading);
}

const isOff = (entry: unknown): boolean =>
  isRecord(entry) && (/^true$/i.test(String(entry.disabled)) || /^false$/i.test(String(entry.enabled)));

function readServers(env: Env, file: string): McpConfig {
  const { servers, inputs, warnings } = readMcpFile(file);
  const config: McpConfig = {
    file,
    envFiles: [],
    servers: {},
    warnings: warnings.map((each) => `The MCP file: ${each}`),
  };
  // Disabled servers get names too, so that disabling one never renames another.
  const names = offeredNames(servers.map(([name]) => name));
  for (const [index, [written, entry]] of servers.entries()) {
    if (isOff(entry)) continue;
    const subject = `server "${oneLine(written, 80)}"`;
    const warn = (problem: string): void => {
      const warning = `The MCP ${subject}: ${problem}`;
      if (!config.warnings.includes(warning)) config.warnings.push(warning);
    };
    const placeholders = new Placeholders(env, file, inputs, warn);
    const reading = { env, file, placeholders, warn, envFiles: config.envFiles };
    try {
      config.servers[names[index] ?? written] = serverOf(entry, reading);
    } catch (cause) {
      throw new Error(`the ${subject}: ${messageOf(cause)}`, { cause });
    }
  }
  return config;
}

export function readMcpConfig(env: Env): McpConfig {
  const file = env.text('PULLHAND_MCP_CONFIG');
  try {
    return file ? readServers(env, resolve(file)) : { file, envFiles: [], servers: {}, warnings: [] };
  } catch (cause) {
    throw new StartupError(
      `PULLHAND_MCP_CONFIG is wrong (${messageOf(cause)}). See docs/operating.md for the format.`,
      {
        cause,
      },
    );
  }
}
