// Downloads from the public package registries. They pass through a relay that forwards reads and nothing else.

export interface Downloads {
  /** The registries' hosts, as patterns. */
  hosts: readonly string[];
  /** The hosts of the Go modules that the base already uses. */
  moduleHosts: readonly string[];
}

/** A module's author cannot read these hosts' request logs, so requests to them leak nothing. */
const FORGES = [
  ...['github.com', 'gitlab.com', 'bitbucket.org', 'codeberg.org', 'git.sr.ht'],
  ...['golang.org', 'google.golang.org', 'cloud.google.com', 'gopkg.in', 'go.uber.org', 'k8s.io', 'sigs.k8s.io'],
];

/** Go's proxy redirects large archives here. Anyone can own a bucket there, so only redirects are followed. */
export const isArchiveStore = ({ origin }: URL): boolean => origin === 'https://storage.googleapis.com';

/** A scoped npm package such as `@v/name` has no dotted segment before its `@`. */
const MODULE_REQUEST = /\/lookup\/(?=[^@]*@)([^/@]+)|\/(?=[^/]*\.)([^/]+)\/(?:[^@]*\/)?@(?:v\/|latest$)/;

/** The hosts of the modules that a `go.mod` or a `go.sum` names. */
export const moduleHostsIn = (text: string): string[] =>
  [...text.matchAll(/^(?:require\s+|\s*)([a-z\d-]+(?:\.[a-z\d-]+)+)(?:\/\S*)? v\d/gm)].map(([, host = '']) => host);

/**
 * Go's proxy and its checksum database call whatever host a module's path names, so a read could carry data to a server
 * of the code's choosing. Returns that host if the request must be refused.
 */
export function refusedModuleHost({ moduleHosts }: Downloads, { pathname }: URL): string | undefined {
  const decoded = pathname.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number(`0x${hex}`)));
  const [, lookedUp, fetched] = decoded.match(MODULE_REQUEST) ?? [];
  const host = lookedUp ?? fetched;
  if (!host) return undefined;
  // A server may resolve an encoded `..`, which would put another host at the start of the path.
  const isKnown = [...FORGES, ...moduleHosts].includes(host) && !/\/\.\.?\/|%|\\/.test(decoded);
  return isKnown ? undefined : host;
}
