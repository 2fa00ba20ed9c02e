import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import type { Log } from '../domain/common/log.ts';
import { withoutBrackets } from '../domain/network/hosts.ts';
import type { TlsFiles } from '../domain/network/service-access.ts';
import type { BlackboardCache } from '../domain/tasks/blackboard.ts';
import { blackboardCache } from './blackboard.ts';

/** The client carries the blackboard's cache, so that the store can use it without importing this folder. */
export type Valkey = Redis & { blackboard: BlackboardCache };

/** Fails if the first connection does; after that it reconnects by itself. */
export async function connectValkey(url: string, log: Log, tlsFiles?: TlsFiles): Promise<Valkey> {
  const host = withoutBrackets(new URL(url).hostname);
  // Set the server name, since hosted services choose their certificate by SNI, and ioredis sends none.
  const tls = tlsFiles && { ...tlsFiles, servername: isIP(host) ? undefined : host };
  const valkey = new Redis(url, { tls, lazyConnect: true, maxRetriesPerRequest: 2, commandTimeout: 10_000 });
  let cause: unknown;
  valkey.on('error', (error) => {
    cause = error;
    log.debug({ err: error }, 'The Valkey connection failed');
  });
  try {
    await valkey.connect();
    await valkey.ping();
    return Object.assign(valkey, { blackboard: blackboardCache(valkey) });
  } catch (error) {
    valkey.disconnect();
    throw cause ?? error;
  }
}
