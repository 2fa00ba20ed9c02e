import { CA_FILE_VARIABLES } from '../system/certificates.ts';
import { VARIABLE_NAMES, type Variable } from './variables.ts';

const HOME = String.raw`(?:~|\$HOME|\$\{HOME\})`;
const AT_START = new RegExp(String.raw`(?<=^\s*)${HOME}(?=/|\s*$)`);

const ONE_PATH = [
  ...VARIABLE_NAMES.filter((name) => /_(PATH|DIR|CONFIG)$/.test(name)),
  ...(['GOOGLE_APPLICATION_CREDENTIALS', 'PULLHAND_CONTAINER_ENGINE', 'PULLHAND_CHROMIUM'] satisfies Variable[]),
  // Node reads NODE_EXTRA_CA_CERTS before Pullhand starts. Expanding it would make git trust a CA that Node does not.
  ...CA_FILE_VARIABLES.filter((name) => name !== 'NODE_EXTRA_CA_CERTS'),
  ...['CONDARC', 'MAMBARC', 'NVM_DIR'],
];

/** For each variable that holds paths, a pattern that matches the home folder in them. */
const PLACES = new Map<string, RegExp>([
  ...ONE_PATH.map((name) => [name, AT_START] as const),
  ['PULLHAND_SANDBOX_PATHS', new RegExp(String.raw`(?<=(?:^|,)\s*)${HOME}(?=/|\s*(?:,|$))`, 'g')],
  ['PULLHAND_PERSONA_APPS', new RegExp(String.raw`(?<=:\d+:)${HOME}(?=/)`, 'g')],
  ['DATABASE_URL', new RegExp(`(?<=[?&]ssl(?:rootcert|cert|key)=)${HOME}(?=/)`, 'g')],
]);

/** Expands a leading `~` or `$HOME`, as a shell would have. */
export const expandPath = (path: string, home: string): string => path.replace(AT_START, () => home);

/** Expands `~` and `$HOME` in each path of a variable's value. Variables that hold no paths are left unchanged. */
export function expandPathsIn(name: string, value: string, home: string): string {
  const places = PLACES.get(name);
  return places ? value.replace(places, () => home) : value;
}
