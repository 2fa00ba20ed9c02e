import type { ModelSettings } from '../../domain/agent/model-settings.ts';

const MAX_REDIRECTS = 3;
/** Only these redirects repeat a POST with its body. */
const REPEATING = [307, 308];

function isSameServer(from: URL, to: URL): boolean {
  const isUpgrade = from.protocol === 'http:' && to.protocol === 'https:' && from.host === to.host;
  return from.origin === to.origin || isUpgrade;
}

/** Follows redirects on the same server only. Elsewhere, `fetch` would leak a key in any header but `Authorization`. */
export async function fetchOnOneServer(address: string | URL | Request, init?: RequestInit): Promise<Response> {
  let url = new URL(address instanceof Request ? address.url : address);
  for (let redirects = 0; ; redirects++) {
    const response = await fetch(url, { ...init, redirect: 'manual' });
    const location = response.headers.get('location');
    if (!REPEATING.includes(response.status) || !location || redirects === MAX_REDIRECTS) return response;
    const next = new URL(location, url);
    if (!isSameServer(url, next)) return response;
    await response.body?.cancel();
    url = next;
  }
}

/** For a provider whose key is in `Authorization`. It may follow any redirect, unless the operator has added headers. */
export const fetchFor = ({ headers }: ModelSettings): typeof fetchOnOneServer =>
  headers ? fetchOnOneServer : (address, init) => fetch(address, init);
