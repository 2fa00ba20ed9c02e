import { createHash } from 'node:crypto';
import { stringify } from 'safe-stable-stringify';

/** A short name for a value, whatever the order of its keys. */
export const digestOf = (value: object): string =>
  createHash('sha256').update(stringify(value)).digest('hex').slice(0, 32);
