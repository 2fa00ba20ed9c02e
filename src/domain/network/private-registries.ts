/** The header that the relay adds to a request for a private registry. */
export interface Credential {
  /** The header's name, in lower case. */
  header: string;
  value: string;
  /** The forms in which a response could repeat the credential. */
  secrets: string[];
}

/** A registry that the operator has mapped to a credential. */
export interface PrivateRegistry {
  /** The prefix of the addresses that get the credential. It ends with a slash. */
  url: string;
  /** `OWNER/NAME` or `OWNER/*`. */
  repositories: readonly string[];
  /** CA certificates in PEM to verify the registry with, instead of the worker's. */
  ca?: string;
  /** This is a function so that a logged or stored policy contains no secret. */
  credential(): Credential;
}

export const REPOSITORY_PATTERN = /^[\w.-]+\/([\w.-]+|\*)$/;

/** GitHub compares names without regard to case. */
export function matchesRepository(patterns: readonly string[], fullName: string): boolean {
  const name = fullName.toLowerCase();
  const wholeOwner = `${name.split('/')[0]}/*`;
  return patterns.some((pattern) => [name, wholeOwner].includes(pattern.toLowerCase()));
}

export function registriesFor(config: { registries: readonly PrivateRegistry[] }, fullName: string): PrivateRegistry[] {
  return config.registries.filter(({ repositories }) => matchesRepository(repositories, fullName));
}

export const portOf = ({ port, protocol }: URL): number => Number(port || (protocol === 'https:' ? 443 : 80));

/** The origin of the registries that are served at this host and port, if there are any. */
export function registryOrigin(
  registries: readonly PrivateRegistry[],
  hostname: string,
  port: number,
): URL | undefined {
  return registries
    .map(({ url }) => new URL('/', url))
    .find((origin) => origin.hostname === hostname.toLowerCase() && portOf(origin) === port);
}

const MAX_DECODINGS = 3;

/** Unlike `decodeURIComponent`, this never throws on invalid UTF-8. */
const decodeOnce = (path: string): string =>
  path.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));

/**
 * Whether some server might read a `..` segment into a path that `URL` has already normalised. Servers differ: they
 * decode twice, take a backslash for a slash, drop what follows a semicolon, or accept overlong UTF-8.
 */
function mayTraverse(path: string): boolean {
  let decoded = path;
  for (let round = 0; round < MAX_DECODINGS; round++) decoded = decodeOnce(decoded);
  const isStillEncoded = /%([0-9a-f]{2}|u[0-9a-f]{4})/i.test(decoded);
  const hasOddBytes = /[^ -~\x80-\xbf\xc2-\xf4]|\xe0[\x80-\x9f]|\xf0[\x80-\x8f]/.test(decoded);
  return isStillEncoded || hasOddBytes || /[/\\]\.\.[.\s]*([/\\;?#]|$)/.test(decoded);
}

/** Returns the registry whose credential a request for `address` gets. The longest matching prefix wins. */
export function registryOf(registries: readonly PrivateRegistry[], address: URL): PrivateRegistry | undefined {
  if (mayTraverse(address.pathname)) return undefined;
  // Paths are compared decoded, since npm asks for `@scope%2fname` and then for `@scope/name/-/name.tgz`.
  const asked = `${address.origin}${decodeOnce(address.pathname)}/`;
  return registries
    .filter(({ url }) => asked.startsWith(decodeOnce(url)))
    .sort((one, other) => other.url.length - one.url.length)[0];
}
