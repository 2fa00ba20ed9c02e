export interface ResultSchema {
  description?: string;
  deprecated?: boolean;
  enum?: unknown[];
  items?: ResultSchema;
  properties?: Record<string, ResultSchema>;
  required?: string[];
}

type ByStage = [stage: string, schema: ResultSchema][];

const offeredFields = ({ properties = {} }: ResultSchema): string[] =>
  Object.keys(properties).filter((name) => !properties[name]?.deprecated);

function partsOf(schemas: ByStage, partOf: (schema: ResultSchema) => ResultSchema | undefined): ByStage {
  return schemas.flatMap(([stage, schema]): ByStage => {
    const part = partOf(schema);
    return part ? [[stage, part]] : [];
  });
}

/** Merges these stages' result schemas into one that accepts any of their results. */
export function finishSchema(schemas: ByStage): ResultSchema {
  const all = schemas.map(([, schema]) => schema);
  const merged = { ...all[0] };
  const described = schemas.filter(([, { description }]) => description);
  if (described.length > 1)
    merged.description = described.map(([stage, { description }]) => `For ${stage}: ${description}`).join(' ');
  if (merged.enum) merged.enum = [...new Set(all.flatMap((schema) => schema.enum ?? []))];
  if (merged.items) merged.items = finishSchema(partsOf(schemas, ({ items }) => items));
  if (merged.properties) {
    const fields = [...new Set(all.flatMap(offeredFields))].map((name) => [
      name,
      finishSchema(partsOf(schemas, ({ properties }) => properties?.[name])),
    ]);
    merged.properties = Object.fromEntries(fields);
    merged.required = merged.required?.filter((name) => all.every(({ required }) => required?.includes(name)));
  }
  return merged;
}

/** Names a stage's own fields, for a model whose `finish` tool has those of other stages too. */
export function describeFields(schema: ResultSchema): string {
  const describe = (name: string): string => {
    const choices = schema.properties?.[name]?.enum?.join(', ');
    const notes = [choices, !schema.required?.includes(name) && 'optional'].filter(Boolean).join('; ');
    return `\`${name}\`${notes && ` (${notes})`}`;
  };
  return offeredFields(schema).map(describe).join(', ');
}
