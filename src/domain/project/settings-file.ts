import { closest } from 'fastest-levenshtein';
import { isCollection, isMap, isNode, isScalar, LineCounter, type Node, parseDocument, visit } from 'yaml';
import { parseDuration } from '../common/duration.ts';
import { messageOf, PullhandError } from '../common/errors.ts';
import { parseDollars } from '../common/money.ts';
import { validate } from '../common/validation.ts';
import { normalizeHostPattern } from '../network/hosts.ts';
import { TOOL_NAMES, type Tools } from '../recipe/recipe.ts';
import { unreadableTool } from '../recipe/written.ts';
import { type CustomStep, MAX_CUSTOM_STEP_SECONDS } from '../run/custom-steps.ts';
import { decodeText, detectEncoding } from '../text/decode.ts';
import { codeSpan } from '../text/defuse.ts';
import {
  expectationOf,
  SETTING_RULES,
  SETTINGS_PATH,
  SETTINGS_SCHEMA,
  type SettingRule,
  type Settings,
} from './settings.ts';

export const MAX_SETTINGS_BYTES = 65_536;
const MAX_DURATION_MS = 365 * 86_400_000;
const BOOLEANS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

function invalid(line: number | undefined, problem: string, output?: string): PullhandError {
  return new PullhandError('InvalidConfig', `\`${SETTINGS_PATH}\`${line ? `, line ${line}` : ''}: ${problem}`, {
    output,
  });
}

function normalizeCustomStep(step: unknown): unknown {
  if (typeof step !== 'object' || !step) return step;
  const fields = Object.entries(step)
    .filter(([, value]) => value !== null)
    .map(([written, value]) => {
      const key = written.toLowerCase();
      // Steps of other tools count their time in seconds.
      if (key === 'timeout' && typeof value === 'number') return [key, `${value}s`];
      if (typeof value !== 'string' || (key !== 'name' && key !== 'phase')) return [key, value];
      return [key, key === 'phase' ? value.toLowerCase().replace('_', '-') : value.toLowerCase()];
    });
  return Object.fromEntries(fields);
}

const TOOL_ALIASES = new Map(Object.entries({ nodejs: 'node', golang: 'go', python3: 'python', jdk: 'java' }));
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isToolName = (name: string): boolean => (TOOL_NAMES as readonly string[]).includes(name);

function normalizeTools(tools: unknown): unknown {
  if (!isRecord(tools)) return tools;
  const entries = Object.entries(tools).map(([written, version]) => {
    const name = written.toLowerCase();
    return [TOOL_ALIASES.get(name) ?? name, version || '*'];
  });
  return Object.fromEntries(entries);
}

function normalizeService(service: unknown): unknown {
  const kindOf = (name: unknown): string => String(name).toLowerCase().replace('postgresql', 'postgres');
  if (!isRecord(service)) return kindOf(service);
  const { kind, port, ...fields } = service;
  return { ...fields, kind: kindOf(kind), ...(port !== undefined && { port: Number(port) }) };
}

/** Accepts the other ways in which people write a value, where only one thing can be meant. */
function normalize(key: string, rule: SettingRule, value: unknown): unknown {
  const isText = (item: unknown): item is string => typeof item === 'string';
  if (rule.command) return Array.isArray(value) && value.every(isText) ? value.join(' && ') : value;
  if (key === 'tools') return normalizeTools(value);
  if (key === 'models' && isRecord(value))
    return Object.fromEntries(Object.entries(value).map(([stage, model]) => [stage.toLowerCase(), model]));
  if (rule.canBeOff && /^(off|no|false|0s?)$/i.test(String(value))) return 'off';
  if (rule.type === 'array') {
    const items = isText(value) ? value.split(rule.verbatim ? /\s*\n\s*/ : /[\s,]+/) : value;
    if (!Array.isArray(items)) return items;
    const given = items.filter((item) => item !== '' && item !== null);
    if (rule.verbatim) return given;
    if (key === 'services') return given.map(normalizeService);
    return given.map((item) => (isText(item) ? normalizeHostPattern(item) : normalizeCustomStep(item)));
  }
  if (!isText(value) || rule.verbatim) return value;
  const word = value.normalize('NFKC').trim().toLowerCase();
  if (rule.type === 'boolean') return BOOLEANS.get(word) ?? value;
  return rule.type === 'integer' || rule.type === 'number' ? (parseDollars(word) ?? value) : word;
}

function fits(key: string, rule: SettingRule, value: unknown): boolean {
  if ('errors' in validate(SETTINGS_SCHEMA.properties[key as keyof Settings], value)) return false;
  const isWithin = (written: string, mostMs: number): boolean => {
    const ms = parseDuration(written) ?? 0;
    return ms >= 1000 && ms <= mostMs;
  };
  if (rule.canBeOff && value === 'off') return true;
  if (key === 'tools') return !unreadableTool(value as Tools);
  if (key === 'steps')
    return (value as CustomStep[]).every(
      ({ timeout }) => timeout === undefined || isWithin(timeout, MAX_CUSTOM_STEP_SECONDS * 1000),
    );
  return rule.duration ? isWithin(String(value), MAX_DURATION_MS) : !(rule.command && String(value).includes('\0'));
}

interface Entry {
  written: string;
  value: unknown;
  line: number;
}

/** Versions and variables are text: as numbers, `3.10` would be 3.1 and `007` would be 7. */
const TEXT_SETTINGS = /^(tools|services|env)$/i;

function keepAsTyped(collection: Node): void {
  visit(collection, {
    Scalar(_, scalar) {
      scalar.value = scalar.source;
    },
  });
}

function entriesOf(bytes: Uint8Array): Entry[] {
  // Text pasted from a page or typed in a word processor has no-break spaces where YAML needs plain ones.
  const text = decodeText(bytes).replaceAll('\u00a0', ' ');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, uniqueKeys: false, logLevel: 'error' });
  const lineOf = (offset = 0): number => lineCounter.linePos(offset).line;
  const [error] = [...document.errors, ...document.warnings];
  if (error) throw invalid(lineOf(error.pos[0]), 'this is not valid YAML.', error.message);
  const { contents } = document;
  if (!contents || (isScalar(contents) && contents.value === null)) return [];
  if (!isMap(contents)) throw invalid(lineOf(contents.range[0]), 'write one `key: value` on each line.');

  return contents.items.map(({ key, value }) => {
    const line = lineOf(key?.range[0]);
    if (isCollection(value) && TEXT_SETTINGS.test(String(key))) keepAsTyped(value);
    try {
      return { written: String(key), line, value: isNode(value) ? (value.toJS(document) as unknown) : null };
    } catch (cause) {
      throw invalid(line, 'this is not valid YAML.', messageOf(cause));
    }
  });
}

/** Reads a repository's settings file, or returns the defaults where there is none. */
export function parseSettings(bytes: Uint8Array = new Uint8Array(), defaults: Partial<Settings> = {}): Settings {
  if (bytes.length > MAX_SETTINGS_BYTES) {
    throw invalid(undefined, `the file is over ${MAX_SETTINGS_BYTES / 1024} KiB. Move long commands into a script.`);
  }
  const settings = new Map(
    [...SETTING_RULES].flatMap(([key, rule]) => ('default' in rule ? [[key, rule.default]] : [])),
  );
  for (const [key, value] of Object.entries(defaults)) if (value !== undefined) settings.set(key, value);
  const seen = new Map<string, number>();

  for (const { written, value, line } of entriesOf(bytes)) {
    const key = written
      .trim()
      .replace(/([a-z])([A-Z])/g, '$1_$2')
      .toLowerCase()
      .replace(/[- ]/g, '_');
    const rule = SETTING_RULES.get(key);
    if (!rule) {
      const nearest = closest(key.slice(0, 100), [...SETTING_RULES.keys()]);
      throw invalid(line, `${codeSpan(written)} is not a setting. The nearest one is \`${nearest}\`.`);
    }
    if (seen.has(key)) throw invalid(line, `\`${key}\` is already set on line ${seen.get(key)}. Keep one of the two.`);
    seen.set(key, line);
    if (value === null) continue;

    const normal = normalize(key, rule, value);
    const unknownTool = key === 'tools' && isRecord(normal) && Object.keys(normal).find((name) => !isToolName(name));
    if (unknownTool) {
      const nearest = closest(unknownTool.slice(0, 100), TOOL_NAMES);
      throw invalid(
        line,
        `\`tools\` names ${codeSpan(unknownTool)}, which is no tool. The nearest one is \`${nearest}\`.`,
      );
    }
    if (!fits(key, rule, normal)) {
      const items: unknown[] = Array.isArray(value) ? value : [value];
      const shown = items.some((item) => typeof item === 'object') ? 'what is there' : codeSpan(String(value) || '""');
      throw invalid(line, `\`${key}\` must be ${expectationOf(rule)}, not ${shown}.`);
    }
    if (detectEncoding(bytes) === 'latin1' && /[\u0080-\u00ff]/.test(JSON.stringify(normal))) {
      throw invalid(line, `\`${key}\` has letters from an unknown code page. Save the file as UTF-8.`);
    }
    settings.set(key, normal);
  }
  return Object.fromEntries(settings) as Settings;
}
