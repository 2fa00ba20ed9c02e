import type { IncomingHttpHeaders } from 'node:http';
import type { Credential } from '../../domain/network/private-registries.ts';

type Headers = Record<string, string | string[]>;

const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host)$/;

/**
 * Only these headers are sent with a credential. Others can make a server use another method or path, and `Range` could
 * fetch an echoed secret in pieces too small to recognise.
 */
const BESIDE_CREDENTIAL = /^(accept|user-agent|if-none-match|if-modified-since|cache-control|git-protocol)$/;

/** These response headers are removed, since a session cookie or a fresh token is as good as the credential. */
const WITHHELD = /^(set-cookie2?|accept-ranges)$|authorization|authentication-info|token|api-?key|session/;

function kept(headers: IncomingHttpHeaders, keeps: (name: string, value: string) => boolean): Headers {
  const entries = Object.entries(headers).flatMap(([name, value]) =>
    value !== undefined && !HOP_BY_HOP.test(name) && keeps(name, String(value)) ? [[name, value]] : [],
  );
  return Object.fromEntries(entries);
}

export function requestHeaders(headers: IncomingHttpHeaders, credential: Credential | undefined): Headers {
  if (!credential) return kept(headers, () => true);
  return {
    ...kept(headers, (name) => BESIDE_CREDENTIAL.test(name)),
    // The response is searched for the credential, so it should come uncompressed.
    'accept-encoding': 'identity',
    [credential.header]: credential.value,
  };
}

/** Drops any token that the sandbox sends, because the token's owner could read the requests in the registry's logs. */
export const downloadHeaders = (headers: IncomingHttpHeaders): Headers =>
  kept(headers, (name) => BESIDE_CREDENTIAL.test(name) || name === 'accept-encoding' || name === 'range');

export function responseHeaders(headers: IncomingHttpHeaders, credential: Credential | undefined): Headers {
  if (!credential) return kept(headers, () => true);
  const repeatsSecret = (value: string): boolean => credential.secrets.some((secret) => value.includes(secret));
  return kept(headers, (name, value) => name !== credential.header && !WITHHELD.test(name) && !repeatsSecret(value));
}
