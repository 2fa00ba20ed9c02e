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
  target: TemporalAddress,
): Pick<NativeConnectionOptions, 'address' | 'apiKey' | 'tls' | 'metadata'> {
  const { address, apiKey, namespace } = target;
  // Temporal Cloud's regional addresses route by this header.
  return { address, apiKey, tls: tlsConfigOf(target), metadata: apiKey ? { 'temporal-namespace': namespace } : {} };
}

/** gRPC for Node can only be told whether to use a proxy. It takes the address from `https_proxy`. */
export function clientOptions(target: TemporalAddress): ConnectionOptions {
  return { ...sharedOptions(target), channelArgs: { 'grpc.enable_http_proxy': target.proxy ? 1 : 0 } };
}

/** A worker polls through Temporal's native library, which shares nothing with the client's connection. */
export function workerOptions(target: TemporalAddress): NativeConnectionOptions {
  if (!target.proxy) return sharedOptions(target);
  const { hostname, port, username, password } = new URL(target.proxy);
  const basicAuth = username
    ? { username: decodeURIComponent(username), password: decodeURIComponent(password) }
    : undefined;
  return {
    ...sharedOptions(target),
    proxy: { type: 'http-connect', targetHost: `${hostname}:${port || 80}`, basicAuth },
  };
}
