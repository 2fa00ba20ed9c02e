import { closest } from 'fastest-levenshtein';
import {
  type Alias,
  type Document,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
} from 'yaml';
import { parseDuration } from '../common/duration.ts';
import { messageOf, PullhandError } from '../common/errors.ts';
import { validate } from '../common/validation.ts';
import { TOOL_NAMES } from '../ecosystems/index.ts';
import type { Tools } from '../recipe/recipe.ts';
import { unreadableTool } from '../recipe/written.ts';
import { decodeText } from '../text/decode.ts';
import { codeSpan } from '../text/defuse.ts';
import { isNamedList, type NamedList, readNamedItems } from './named-items.ts';
import { describeValue, isRecord, normalizeInnerKey, normalizeKey, normalizeValue } from './setting-values.ts';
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

function invalid(line: number | undefined, problem: string, output?: string): PullhandError {
  return new PullhandError('InvalidConfig', `\`${SETTINGS_PATH}\`${line ? `, line ${line}` : ''}: ${problem}`, {
    output,
  });
}

const isToolName = (name: string): boolean => (TOOL_NAMES as readonly string[]).includes(name);

function fits(key: string, rule: SettingRule, value: unknown): boolean {
  if ('errors' in validate(SETTINGS_SCHEMA.properties[key as keyof Settings], value)) return false;
  if (rule.canBeOff && value === 'off') return true;
  if (key === 'tools') return !unreadableTool(value as Tools);
  if (!rule.duration) return !(rule.command && String(value).includes('\0'));
  const ms = parseDuration(String(value)) ?? 0;
  return ms >= 1000 && ms <= MAX_DURATION_MS;
}

interface Entry {
  written: string;
  value: unknown;
  line: number;
  /** Returns the line of a list's item, or of one of the item's fields. */
  lineOfItem(index: number, field?: string): number;
}

/** Versions and variables are read as strings: as numbers, `3.10` would be 3.1 and `007` would be 7. */
const TEXT_SETTINGS = /^(tools|services|env)$/i;

function keepAsTyped(collection: Node): void {
  visit(collection, {
    Scalar(_, scalar) {
      scalar.value = scalar.source;
    },
  });
}

/** A cron line and a bot's login both hold characters that mean something to YAML. */
const notYaml = (line = ''): string =>
  `this is not valid YAML.${/:\s+[*@]|\[bot\]/.test(line) ? ' Put a value that has `*`, `@` or `[bot]` in quotes.' : ''}`;

function firstUnknownAlias(document: Document): Alias | undefined {
  let unknown: Alias | undefined;
  visit(document, {
    Alias(_, alias) {
      if (alias.resolve(document)) return undefined;
      unknown = alias;
      return visit.BREAK;
    },
  });
  return unknown;
}

/** Looks in a setting's map, or in each item of its list. The last of two equal keys would silently win. */
function firstRepeatedKey(setting: string, value: unknown): Node | undefined {
  for (const item of (isSeq(value) ? value.items : [value]).filter(isMap)) {
    const names = item.items.map(({ key }) => normalizeInnerKey(setting, String(key)));
    const key = item.items[names.findIndex((name, index) => names.indexOf(name) < index)]?.key;
    if (isNode(key)) return key;
  }
  return undefined;
}

function namedItemsOf(list: NamedList, { value, lineOfItem }: Entry): unknown {
  if (!Array.isArray(value) && !isRecord(value)) return value;
  const read = readNamedItems(list, [value].flat());
  if ('problem' in read) throw invalid(lineOfItem(read.index, read.field), read.problem);
  return read.items;
}

function entriesOf(bytes: Uint8Array): Entry[] {
  // Text pasted from a page or typed in a word processor has no-break spaces where YAML needs plain ones.
  const text = decodeText(bytes).replaceAll('\u00a0', ' ');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, uniqueKeys: false, logLevel: 'error' });
  const lineOf = (offset = 0): number => lineCounter.linePos(offset).line;
  if (text.includes('\0'))
    throw invalid(lineOf(text.indexOf('\0')), 'this line has a NUL character. Save the file as UTF-8.');
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const line = lineOf(error.pos[0]);
    throw invalid(line, notYaml(text.split('\n')[line - 1]), error.message);
  }
  const { contents } = document;
  if (!contents || (isScalar(contents) && contents.value === null)) return [];
  if (!isMap(contents)) throw invalid(lineOf(contents.range[0]), 'write one `key: value` on each line.');

  return contents.items.map(({ key, value }) => {
    const line = lineOf(key?.range[0]);
    if (isCollection(value) && TEXT_SETTINGS.test(String(key))) keepAsTyped(value);
    function lineOfItem(index: number, field?: string): number {
      const item: unknown = isSeq(value) ? value.items[index] : value;
      const pair = isMap(item) ? item.items.find((each) => normalizeKey(String(each.key)) === field) : undefined;
      const node = pair?.key ?? item;
      return isNode(node) && node.range ? lineOf(node.range[0]) : line;
    }
    const setting = normalizeKey(String(key));
    const repeated = firstRepeatedKey(setting, value);
    if (repeated) {
      // In a list, a forgotten `-` merges two items into one.
      const problem =
        SETTING_RULES.get(setting)?.type === 'array'
          ? `in ${codeSpan(String(key))}, one item has ${codeSpan(String(repeated))} twice. Begin each item with \`-\`, or remove one of the two.`
          : `${codeSpan(String(key))} sets ${codeSpan(String(repeated))} twice. Keep one of the two.`;
      throw invalid(lineOf(repeated.range?.[0]), problem);
    }
    try {
      return {
        written: String(key),
        line,
        lineOfItem,
        value: isNode(value) ? (value.toJS(document) as unknown) : null,
      };
    } catch (cause) {
      const alias = firstUnknownAlias(document);
      throw invalid(alias ? lineOf(alias.range?.[0]) : line, notYaml(alias && `: *${alias.source}`), messageOf(cause));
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

  for (const entry of entriesOf(bytes)) {
    const { written, value, line } = entry;
    const key = normalizeKey(written);
    const rule = SETTING_RULES.get(key);
    if (!rule) {
      const nearest = closest(key.slice(0, 100), [...SETTING_RULES.keys()]);
      throw invalid(line, `${codeSpan(written)} is not a setting. The nearest one is \`${nearest}\`.`);
    }
    if (seen.has(key)) throw invalid(line, `\`${key}\` is already set on line ${seen.get(key)}. Keep one of the two.`);
    seen.set(key, line);
    if (value === null) continue;

    const normal = isNamedList(key) ? namedItemsOf(key, entry) : normalizeValue(key, rule, value);
    const unknownTool = key === 'tools' && isRecord(normal) && Object.keys(normal).find((name) => !isToolName(name));
    if (unknownTool) {
      const nearest = closest(unknownTool.slice(0, 100), TOOL_NAMES);
      throw invalid(
        line,
        `\`tools\` names ${codeSpan(unknownTool)}, which is not a known tool. The nearest one is \`${nearest}\`.`,
      );
    }
    if (!fits(key, rule, normal))
      throw invalid(line, `\`${key}\` must be ${expectationOf(rule)}, not ${describeValue(value)}.`);
    if (JSON.stringify(normal).includes('\ufffd'))
      throw invalid(line, `\`${key}\` is not valid UTF-8. Save the file as UTF-8.`);
    settings.set(key, normal);
  }
  return Object.fromEntries(settings) as Settings;
}
