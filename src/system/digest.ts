import { createHash } from 'node:crypto';
import { stringify } from 'safe-stable-stringify';

/** Returns a short hash of a value that does not depend on the order of its keys. */
export const digestOf = (value: object): string =>
  createHash('sha256').update(stringify(value)).digest('hex').slice(0, 32);
