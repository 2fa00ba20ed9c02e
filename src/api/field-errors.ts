import type { ErrorObject } from 'ajv';

/** For each wrong field, by its path, a sentence that a form shows beside it. */
export type FieldErrors = Record<string, string>;

/** A schema with a pattern says in `x-rule` what the pattern means. */
function sentenceOf({ keyword, params, parentSchema = {} }: ErrorObject): string {
  const { type, minimum, maximum, 'x-rule': rule = 'This is not a valid value.' } = parentSchema;
  if (keyword === 'required' || keyword === 'minLength') return 'This must be filled in.';
  if (keyword === 'maxLength') return `This may have at most ${params.limit.toLocaleString('en')} characters.`;
  if (keyword === 'maxProperties') return `This may have at most ${params.limit} entries.`;
  if (maximum === undefined) return rule;
  return `Give a ${type === 'integer' ? 'whole ' : ''}number from ${minimum} to ${maximum}.`;
}

const pathOf = ({ instancePath, params }: ErrorObject): string =>
  [instancePath.slice(1), params.missingProperty ?? params.additionalProperty].filter(Boolean).join('/');

export const fieldErrorsOf = (errors: ErrorObject[]): FieldErrors =>
  Object.fromEntries(errors.map((error) => [pathOf(error), sentenceOf(error)]));
