/** A parsed file may hold anything anywhere. These readers return an empty value when the type is wrong. */
export type Table = Record<string, unknown>;

export const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const tableOf = (value: unknown): Table => (isTable(value) ? value : {});

export const keysOf = (value: unknown): string[] => Object.keys(tableOf(value));

/** A single value counts as a list of one, as it does in workflows and in XML. */
export const listOf = (value: unknown): unknown[] =>
  Array.isArray(value) ? value : value === undefined || value === null ? [] : [value];

export const textOf = (value: unknown): string | undefined =>
  ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;

export const textsOf = (value: unknown): string[] => listOf(value).flatMap((item) => textOf(item) ?? []);

export const at = (value: unknown, ...keys: string[]): unknown =>
  keys.reduce((inner, key) => (isTable(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), value);

export const textAt = (value: unknown, ...keys: string[]): string | undefined => textOf(at(value, ...keys));

/** The entries of a table whose values are text, numbers or booleans. */
export const textEntries = (value: unknown): [name: string, text: string][] =>
  Object.entries(tableOf(value)).flatMap(([name, item]) => (textOf(item) === undefined ? [] : [[name, String(item)]]));

export const unique = <Item>(items: Item[]): Item[] => [...new Set(items)];
