// Normalizes the unambiguous alternative spellings of a setting.
import { parseDollars } from '../common/money.ts';
import { toolNamed } from '../ecosystems/index.ts';
import { normalizeHostPattern } from '../network/hosts.ts';
import { codeSpan } from '../text/defuse.ts';
import type { SettingRule } from './settings.ts';

const BOOLEANS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isText = (value: unknown): value is string => typeof value === 'string';

export const normalizeKey = (written: string): string =>
  written
    .trim()
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[- ]/g, '_');

/** Normalizes a key inside a setting. The names of environment variables are case-sensitive, so they stay as written. */
export function normalizeInnerKey(setting: string, written: string): string {
  if (setting === 'env') return written;
  if (setting === 'tools') return toolNamed(written.toLowerCase())?.name ?? written.toLowerCase();
  return setting === 'models' ? written.toLowerCase() : normalizeKey(written);
}

/** Shows a wrong value in an error message. */
export function describeValue(value: unknown): string {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.some((item) => typeof item === 'object'))
    return Array.isArray(value) ? 'a list of this kind' : 'a map of this kind';
  return codeSpan(Array.isArray(value) ? `[${value.join(', ')}]` : String(value) || '""');
}

function normalizeTools(tools: unknown): unknown {
  if (!isRecord(tools)) return tools;
  const entries = Object.entries(tools).map(([name, version]) => [normalizeInnerKey('tools', name), version || '*']);
  return Object.fromEntries(entries);
}

function normalizeService(service: unknown): unknown {
  const kindOf = (name: unknown): string => String(name).toLowerCase().replace('postgresql', 'postgres');
  if (!isRecord(service)) return kindOf(service);
  const { kind, port, ...fields } = service;
  return { ...fields, kind: kindOf(kind), ...(port !== undefined && { port: Number(port) }) };
}

/** GitHub shows a bot as `dependabot`, `dependabot[bot]` or `app/dependabot`, depending on the page. */
const normalizeBot = (login: string): string => `${login.toLowerCase().replace(/^(@|app\/)|\[bot\]$/g, '')}[bot]`;

function normalizeList(key: string, rule: SettingRule, value: unknown): unknown {
  const items = isText(value) ? value.split(rule.verbatim ? /\s*\n\s*/ : /[\s,]+/) : value;
  if (!Array.isArray(items)) return items;
  const given = items.filter((item) => item !== '' && item !== null);
  if (rule.verbatim) return given;
  if (key === 'services') return given.map(normalizeService);
  return given.map((item) => (isText(item) ? (key === 'bots' ? normalizeBot : normalizeHostPattern)(item) : item));
}

export function normalizeValue(key: string, rule: SettingRule, value: unknown): unknown {
  if (rule.command) return Array.isArray(value) && value.every(isText) ? value.join(' && ') : value;
  if (key === 'tools') return normalizeTools(value);
  if (key === 'models' && isRecord(value))
    return Object.fromEntries(Object.entries(value).map(([stage, model]) => [normalizeInnerKey(key, stage), model]));
  if (rule.canBeOff && /^(off|no|false|0s?)$/i.test(String(value))) return 'off';
  if (rule.type === 'array') return normalizeList(key, rule, value);
  if (!isText(value) || rule.verbatim) return value;
  const word = value.normalize('NFKC').trim().toLowerCase();
  if (rule.type === 'boolean') return BOOLEANS.get(word) ?? value;
  if (rule.enum) return rule.enum.find((choice) => normalizeKey(choice) === normalizeKey(word)) ?? word;
  return rule.type === 'integer' || rule.type === 'number' ? (parseDollars(word) ?? value) : word;
}
