import { Ajv, type ErrorObject } from 'ajv';
import type { Static, TSchema } from 'typebox';

const ajv = new Ajv({ allErrors: true, strict: false, verbose: true });
const MAX_PROBLEMS = 10;

export type Validated<Value> = { value: Value } | { errors: ErrorObject[] };

export function validate<Schema extends TSchema>(schema: Schema, value: unknown): Validated<Static<Schema>> {
  // Ajv compiles each schema object once.
  const check = ajv.compile(schema);
  return check(value) ? { value: value as Static<Schema> } : { errors: check.errors ?? [] };
}

/** Describes schema errors for the model, which must find the place and correct it. */
export function describeErrors(errors: ErrorObject[]): string {
  return errors
    .slice(0, MAX_PROBLEMS)
    .map(({ instancePath, message, params }) => {
      const allowed = Array.isArray(params.allowedValues) ? `: ${params.allowedValues.join(', ')}` : '';
      return `${instancePath || 'the object'} ${message}${allowed}`;
    })
    .join('; ');
}

/** Models write `null` for an optional field that they mean to leave out. */
export function parseModelJson(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown) => value ?? undefined);
}
