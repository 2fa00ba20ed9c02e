// Servers compile a tool's schema into a grammar, and refuse the whole request for a keyword that they cannot compile.
// Pullhand validates each call against the whole schema anyway.

type Schema = Record<string, unknown>;

const isSchema = (value: unknown): value is Schema => typeof value === 'object' && !!value && !Array.isArray(value);

const COPIED = ['type', 'description', 'enum', 'const', 'required', '$ref'];
const MAPS = ['properties', '$defs', 'definitions'];
const LISTS = ['anyOf', 'oneOf', 'allOf'];
/** These keywords move into the description, where the model can still follow them. */
const DESCRIBED = ['format', 'minimum', 'maximum', 'maxItems', 'default'];
const MAX_DEPTH = 32;

function describe(schema: Schema): string {
  const { description, pattern } = schema;
  // A pattern that only rules out blank text or a NUL tells the model nothing.
  const isTelling = typeof pattern === 'string' && !/^\\S$|\\x00/.test(pattern);
  const rules = [...DESCRIBED, ...(isTelling ? ['pattern'] : [])]
    .filter((name) => schema[name] !== undefined)
    .map((name) => `${name} ${typeof schema[name] === 'string' ? schema[name] : JSON.stringify(schema[name])}`);
  return [description, rules.length && `(${rules.join(', ')})`].filter(Boolean).join(' ');
}

function simplify(schema: unknown, depth: number): Schema {
  if (!isSchema(schema) || depth > MAX_DEPTH) return {};
  const inner = (value: unknown): Schema => simplify(value, depth + 1);
  const plain = Object.fromEntries(Object.entries(schema).filter(([name]) => COPIED.includes(name)));
  if (typeof plain.$ref === 'string' && !plain.$ref.startsWith('#')) delete plain.$ref;
  for (const name of MAPS) {
    const map = schema[name];
    if (isSchema(map)) plain[name] = Object.fromEntries(Object.entries(map).map(([key, each]) => [key, inner(each)]));
  }
  for (const name of LISTS) {
    const list = schema[name];
    if (Array.isArray(list)) plain[name === 'oneOf' ? 'anyOf' : name] = list.map(inner);
  }
  const values = isSchema(schema.patternProperties)
    ? Object.values(schema.patternProperties)[0]
    : schema.additionalProperties;
  if (isSchema(values)) plain.additionalProperties = inner(values);
  if (schema.type === 'array' || schema.items) plain.items = inner(schema.items);
  if (plain.enum && !plain.type && (plain.enum as unknown[]).every((value) => typeof value === 'string'))
    plain.type = 'string';
  const description = describe(schema);
  return description ? { ...plain, description } : plain;
}

/** Returns the schema with only the keywords that every server accepts. The root is one object, as all of them require. */
export function portableSchema(schema: object): object {
  const { anyOf, allOf, ...root } = simplify(schema, 0);
  const parts = [anyOf, allOf, root].flat().filter(isSchema);
  return { ...root, type: 'object', properties: Object.assign({}, ...parts.map(({ properties }) => properties)) };
}
