import ipaddr from 'ipaddr.js';
import type { Downloads } from './downloads.ts';
import type { PrivateRegistry } from './private-registries.ts';

/** Which hosts a sandbox may reach. A pattern is a name or an address, `*.name` or `*`, perhaps with `:port`. */
export interface HostPolicy {
  allowed: readonly string[];
  /** The operator's list. A host may have an internal address only if a pattern here, other than `*`, matches it. */
  operator: readonly string[];
  /** The advice to show when a connection is refused. */
  advice: string;
  /** Private registries that may be read even if `allowed` omits them, or their addresses are internal. */
  registries?: readonly PrivateRegistry[];
  /** Public registries that may be read even if `allowed` omits them. */
  downloads?: Downloads;
}

export const HOST_PATTERN = /^(\*|(\*\.)?[a-z0-9_]([a-z0-9_.-]*[a-z0-9])?|\[[0-9a-f:.]+\])(:\d{1,5})?$/;

const INTERNAL_RANGES = new Set<string>([
  'unspecified',
  'broadcast',
  'multicast',
  'linkLocal',
  'loopback',
  'carrierGradeNat',
  'private',
  'uniqueLocal',
  'deprecatedSiteLocal',
  // These wrap an IPv4 address that may itself be internal.
  'rfc6145',
  'rfc6052',
  '6to4',
  'teredo',
]);

/** Reduces a URL to its host, since people often paste a whole URL. */
export function normalizeHostPattern(written: string): string {
  return written
    .trim()
    .toLowerCase()
    .replace(/^https?:\/\/([^/]*).*$/, '$1')
    .replace(/\.$/, '');
}

/** Removes the user, the password and the query, which may hold a token, from each URL in a text. */
export const withoutCredentials = (text: string): string =>
  text.replace(/:\/\/[^/\s]*@/g, '://').replace(/\?[^\s,|]*/g, '');

export function matchesHost(patterns: readonly string[], hostname: string, port: number): boolean {
  const host = hostname.toLowerCase().replace(/\.$/, '');
  return patterns.some((pattern) => {
    const name = pattern.endsWith(`:${port}`) ? pattern.slice(0, pattern.lastIndexOf(':')) : pattern;
    return name === '*' || name === host || (name.startsWith('*.') && host.endsWith(name.slice(1)));
  });
}

export const reachesAnyHost = ({ allowed, downloads }: HostPolicy): boolean => allowed.length > 0 || Boolean(downloads);

export function mayBeInternal(policy: HostPolicy, hostname: string, port: number): boolean {
  const named = policy.operator.filter((pattern) => !/^\*(:|$)/.test(pattern));
  return matchesHost(named, hostname, port);
}

export function isInternalAddress(address: string): boolean {
  return INTERNAL_RANGES.has(ipaddr.process(address).range());
}

/** URLs put an IPv6 address in brackets, which sockets do not accept. */
export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');
