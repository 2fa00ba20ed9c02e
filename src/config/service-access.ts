import { resolve } from 'node:path';
import { StartupError } from '../domain/common/errors.ts';
import { proxyFor } from '../domain/network/proxies.ts';
import type { TemporalAccess, TlsFiles } from '../domain/network/service-access.ts';
import type { Env } from './env.ts';
import { readTlsFiles } from './pem.ts';
import { readProxies } from './proxies.ts';
import { VARIABLE_NAMES, type Variable } from './variables.ts';

const named = (pattern: RegExp): Variable[] => VARIABLE_NAMES.filter((name) => pattern.test(name));

/** For each service's address, the variables that have no meaning without it. */
export const ACCESS_VARIABLES = {
  TEMPORAL_ADDRESS: named(/^TEMPORAL_(TLS|API_KEY)/),
  VALKEY_URL: named(/^VALKEY_TLS/),
};

/** The names are those that Temporal's own command line and SDKs read. */
export function readTemporalAccess(env: Env, address: string): TemporalAccess {
  const files = readTlsFiles(env, {
    ca: { path: 'TEMPORAL_TLS_SERVER_CA_CERT_PATH', data: 'TEMPORAL_TLS_SERVER_CA_CERT_DATA' },
    cert: { path: 'TEMPORAL_TLS_CLIENT_CERT_PATH', data: 'TEMPORAL_TLS_CLIENT_CERT_DATA' },
    key: { path: 'TEMPORAL_TLS_CLIENT_KEY_PATH', data: 'TEMPORAL_TLS_CLIENT_KEY_DATA' },
  });
  const apiKey = env.matching('TEMPORAL_API_KEY', /^[!-~]+$/, 'a key without spaces or line breaks');
  const serverName = env.text('TEMPORAL_TLS_SERVER_NAME');
  const asked = env.oneOf('TEMPORAL_TLS', ['true', 'false', '1', '0']);
  const hasTls = asked ? ['true', '1'].includes(asked) : Boolean(files || apiKey || serverName);
  if (!URL.canParse(`https://${address}`)) env.wrong('TEMPORAL_ADDRESS', 'HOST:PORT');
  return {
    apiKey,
    tls: hasTls ? { ...files, serverName } : undefined,
    proxy: proxyFor(readProxies(env), `https://${address}`),
  };
}

/** The size of each process's pool. With one connection, a transaction would hold up every other query. */
export const readDatabaseConnections = (env: Env): number | undefined =>
  env.integer('PULLHAND_DATABASE_CONNECTIONS', 2, 1000);

export function readValkeyTls(env: Env, url: string): TlsFiles | undefined {
  const files = readTlsFiles(env, {
    ca: { path: 'VALKEY_TLS_CA_CERT_PATH' },
    cert: { path: 'VALKEY_TLS_CLIENT_CERT_PATH' },
    key: { path: 'VALKEY_TLS_CLIENT_KEY_PATH' },
  });
  if (url.startsWith('rediss:')) return files ?? {};
  return files && env.wrong('VALKEY_URL', 'a rediss:// URL, since a VALKEY_TLS_ variable is set');
}

/** Refuses a key or certificate without its address, so that runs do not end up in an embedded service by mistake. */
export function refuseAccessWithoutAddress(env: Env): void {
  for (const [address, variables] of Object.entries(ACCESS_VARIABLES)) {
    const stray = variables.find((name) => env.text(name));
    if (stray && !env.text(address as Variable))
      throw new StartupError(
        `${stray} is set, but ${address} is not. Set both, or remove it to use the embedded service.`,
      );
  }
}

/** Returns the services' private key files, which the sandbox must hide. */
export function readServiceKeyFiles(env: Env): string[] {
  const ofPostgres = new URLSearchParams(env.text('DATABASE_URL')?.split('?')[1]).get('sslkey');
  const files = [ofPostgres, env.text('VALKEY_TLS_CLIENT_KEY_PATH'), env.text('TEMPORAL_TLS_CLIENT_KEY_PATH')];
  return files.flatMap((file) => (file ? resolve(file) : []));
}
