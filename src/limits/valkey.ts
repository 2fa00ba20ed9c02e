import { Redis } from 'ioredis';
import type { Log } from '../domain/log.ts';

export type Valkey = Redis;

/** Fails if the first connection does; after that it reconnects by itself. */
export async function connectValkey(url: string, log: Log): Promise<Valkey> {
  const valkey = new Redis(url, { lazyConnect: true, maxRetriesPerRequest: 2, commandTimeout: 10_000 });
  let cause: unknown;
  valkey.on('error', (error) => {
    cause = error;
    log.debug({ err: error }, 'The Valkey connection failed');
  });
  try {
    await valkey.connect();
    await valkey.ping();
    return valkey;
  } catch (error) {
    valkey.disconnect();
    throw cause ?? error;
  }
}
