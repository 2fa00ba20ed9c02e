import ipaddr from 'ipaddr.js';
import { withoutBrackets } from './hosts.ts';

/** The operator's outbound proxies, as `http://` URLs that may hold a password. */
export interface Proxies {
  http: string | undefined;
  https: string | undefined;
  /** Hosts that bypass the proxies: `*`, names with their subdomains, addresses and ranges. */
  direct: string[];
}

/** Loopback always bypasses the proxies, which could not reach the embedded services or the local GitHub. */
export const THIS_MACHINE = ['localhost', '127.0.0.1', '::1', '127.0.0.0/8'];

function covers(entry: string, host: string, port: string): boolean {
  if (ipaddr.isValidCIDR(entry)) {
    return (
      ipaddr.isValid(host) && ipaddr.subnetMatch(ipaddr.parse(host), { inside: ipaddr.parseCIDR(entry) }) === 'inside'
    );
  }
  const withoutPort = ipaddr.IPv6.isValid(entry) ? entry : entry.replace(new RegExp(`:${port}$`), '');
  const name = withoutBrackets(withoutPort).replace(/^\*?\./, '');
  return entry === '*' || host === name || host.endsWith(`.${name}`);
}

/** Returns the proxy for an address, if it has one. Every client uses this, since each library has rules of its own. */
export function proxyFor({ http, https, direct }: Proxies, address: string): string | undefined {
  const { protocol, hostname, port } = new URL(address);
  const proxy = protocol === 'http:' ? http : https;
  const usualPort = protocol === 'http:' ? '80' : '443';
  const host = withoutBrackets(hostname).replace(/\.$/, '');
  return [...THIS_MACHINE, ...direct].some((entry) => covers(entry, host, port || usualPort)) ? undefined : proxy;
}
