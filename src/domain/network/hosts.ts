import ipaddr from 'ipaddr.js';
import type { Downloads } from './downloads.ts';
import type { PrivateRegistry } from './private-registries.ts';

/** Which hosts a sandbox may reach. A pattern is a name or an address, `*.name` or `*`, perhaps with `:port`. */
export interface HostPolicy {
  allowed: readonly string[];
  /** The operator's list. Only a host that it names outright may have an address that is not public. */
  operator: readonly string[];
  /** What to tell whoever is refused a host. */
  advice: string;
  /** These registries' hosts may be read from, whatever `allowed` says and whatever their addresses are. */
  registries?: readonly PrivateRegistry[];
  /** The public registries that may be read from, whatever `allowed` says. */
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

/** People paste addresses where a host is asked for. */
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

/** A URL has an IPv6 address in brackets, and sockets take it without. */
export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');
