import type { ConnectionOptions, TLSConfig } from '@temporalio/client';
import type { NativeConnectionOptions } from '@temporalio/worker';
import type { TemporalAccess } from '../domain/network/service-access.ts';

export interface TemporalAddress extends TemporalAccess {
  address: string;
  namespace: string;
  taskQueue: string;
}

function tlsConfigOf({ tls }: TemporalAddress): TLSConfig | false {
  if (!tls) return false;
  const { ca, cert, key, serverName } = tls;
  return {
    serverNameOverride: serverName,
    serverRootCACertificate: ca ? Buffer.from(ca) : undefined,
    clientCertPair: cert && key ? { crt: Buffer.from(cert), key: Buffer.from(key) } : undefined,
  };
}

function sharedOptions(
  place: TemporalAddress,
): Pick<NativeConnectionOptions, 'address' | 'apiKey' | 'tls' | 'metadata'> {
  const { address, apiKey, namespace } = place;
  // Temporal Cloud's regional addresses route by this header.
  return { address, apiKey, tls: tlsConfigOf(place), metadata: apiKey ? { 'temporal-namespace': namespace } : {} };
}

/** gRPC for Node can only be told whether to use a proxy. It takes the address from `https_proxy`. */
export function clientOptions(place: TemporalAddress): ConnectionOptions {
  return { ...sharedOptions(place), channelArgs: { 'grpc.enable_http_proxy': place.proxy ? 1 : 0 } };
}

/** A worker polls through Temporal's native library, which shares nothing with the client's connection. */
export function workerOptions(place: TemporalAddress): NativeConnectionOptions {
  if (!place.proxy) return sharedOptions(place);
  const { hostname, port, username, password } = new URL(place.proxy);
  const basicAuth = username
    ? { username: decodeURIComponent(username), password: decodeURIComponent(password) }
    : undefined;
  return {
    ...sharedOptions(place),
    proxy: { type: 'http-connect', targetHost: `${hostname}:${port || 80}`, basicAuth },
  };
}
