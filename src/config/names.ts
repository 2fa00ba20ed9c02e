import { closest, distance } from 'fastest-levenshtein';
import { isVariable, VARIABLE_NAMES } from './variables.ts';

const PREFIX = 'PULLHAND_';
const OWN_NAMES = VARIABLE_NAMES.filter((name) => name.startsWith(PREFIX));
const MAX_TYPOS = 2;
const SECRET = /KEY|SECRET|TOKEN|PASSWORD|CREDENTIALS|HEADERS|(DATABASE|PROXY|NOTIFY)_URL/;
/** Kubernetes sets these for each service, and a service is likely to be called `pullhand`. */
const OF_KUBERNETES = /_SERVICE_(HOST|PORT)(_|$)|_PORT_\d+_(TCP|UDP)/;

/** Only `PULLHAND_` names are case-insensitive, since `port` or `host` may belong to another program. */
export const canonicalName = (name: string): string => OWN_NAMES.find((known) => known === name.toUpperCase()) ?? name;

/** Returns `PULLHAND_NAME` for `NAME`, if only the prefixed form is a known variable. */
export const prefixedName = (name: string): string | undefined =>
  isVariable(name) ? undefined : OWN_NAMES.find((known) => known === `${PREFIX}${name}`);

/** `compose.yml` keeps the services' password in the same `.env`. */
export const isOwnName = (name: string): boolean =>
  isVariable(name) || name.toUpperCase().startsWith(PREFIX) || name === 'SERVICES_PASSWORD';

/** A value with an `@` counts as a secret, since it may be a URL with a password. */
export const isOwnSecret = (name: string, value: string): boolean =>
  isOwnName(name) && (SECRET.test(name) || value.includes('@'));

/** Returns the variable that a misspelt name probably means. Returns undefined for a correct or unrelated name. */
export function meantName(written: string, value: string): string | undefined {
  if (isVariable(written) || OF_KUBERNETES.test(written) || value.startsWith('tcp://')) return undefined;
  const name = written.toUpperCase().replace(/[.-]/g, '_');
  if (!name.startsWith(PREFIX)) return OWN_NAMES.find((known) => distance(name, known) <= MAX_TYPOS);
  const bare = name.slice(PREFIX.length);
  if (isVariable(bare)) return bare;
  const nearest = closest(name, OWN_NAMES);
  if (distance(name, nearest) <= MAX_TYPOS) return nearest;
  // A name with words left out, such as PULLHAND_BUDGET, is too far from the right one for edit distance.
  const withItsWords = OWN_NAMES.filter((known) => bare.split('_').every((word) => known.split('_').includes(word)));
  return withItsWords.length ? closest(name, withItsWords) : nearest;
}
