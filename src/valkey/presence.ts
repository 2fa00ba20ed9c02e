// Heartbeats that bypass Temporal. They only avoid repeated model calls, so they are skipped while Valkey is down.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Valkey } from './valkey.ts';

/** Short enough that a dead worker's key has expired by the time that Temporal retries its work. */
const TTL_MS = 10_000;
const RENEW_MS = 2000;
const POLL_MS = 250;

const keyOf = (name: string): string => `pullhand:at_work:${name}`;

/** Keeps a key in Valkey while `work` runs. Work that ends before the first renewal sets none. */
export async function showingPresence<Result>(
  valkey: Valkey,
  name: string,
  work: () => Promise<Result>,
): Promise<Result> {
  let isShown = false;
  const timer = setInterval(() => {
    isShown = true;
    valkey.set(keyOf(name), 1, 'PX', TTL_MS).catch(() => {});
  }, RENEW_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (isShown) valkey.del(keyOf(name)).catch(() => {});
  }
}

export async function untilAbsent(valkey: Valkey, name: string, signal: AbortSignal): Promise<void> {
  while (await valkey.exists(keyOf(name)).catch(() => 0)) await sleep(POLL_MS, undefined, { signal });
}
