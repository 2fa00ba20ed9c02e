// The JSON Schema that editors use for `pullhand.yml`. It allows the usual spellings; Pullhand itself accepts more.
import { isNamedList } from '../../src/domain/project/named-items.ts';
import { isRecord } from '../../src/domain/project/setting-values.ts';
import { SETTINGS_SCHEMA } from '../../src/domain/project/settings.ts';

const OWN_KEYWORDS = ['expects', 'verbatim', 'command', 'detected', 'duration', 'canBeOff'];
const SCALAR = { type: ['string', 'number', 'boolean', 'null'] };

/** YAML reads an unquoted version or variable as a number or a boolean, and Pullhand takes it as it was typed. */
const AS_TYPED = /^\.(tools|env|services)\.(?!items\.anyOf\.0$|.*\.(kind|port)$)./;

function convert(schema: unknown, path: string): unknown {
  if (Array.isArray(schema)) return schema.map((each, index) => convert(each, `${path}.${index}`));
  if (!isRecord(schema)) return schema;
  const entries = Object.entries(schema).flatMap(([key, value]) => {
    if (OWN_KEYWORDS.includes(key)) return [];
    if (key !== 'properties' && key !== 'patternProperties') return [[key, convert(value, `${path}.${key}`)]];
    const fields = Object.entries(value as object).map(([name, field]) => [name, convert(field, `${path}.${name}`)]);
    return [[key, Object.fromEntries(fields)]];
  });
  const plain = Object.fromEntries(entries) as Record<string, unknown>;
  if (schema.command) return { ...plain, type: ['string', 'array'], items: { type: 'string' } };
  // A list may be left empty, and a list of words may be written as one line.
  if (schema.type === 'array')
    return { ...plain, type: ['array', 'null', ...(isNamedList(path.slice(1)) ? [] : ['string'])] };
  if (schema.canBeOff) return { ...plain, type: ['string', 'boolean'] };
  if (path === '.steps.items.timeout') return { ...plain, type: ['string', 'number'] };
  return schema.type === 'string' && AS_TYPED.test(path) ? { ...plain, ...SCALAR } : plain;
}

export function settingsJsonSchema(): object {
  const { properties } = convert(SETTINGS_SCHEMA, '') as { properties: object };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: "Pullhand's repository settings",
    type: ['object', 'null'],
    additionalProperties: false,
    properties,
  };
}
