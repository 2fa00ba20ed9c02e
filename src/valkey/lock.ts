import type { Valkey } from './valkey.ts';

const RENEW = `if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('expire', KEYS[1], ARGV[2]) end return 0`;
const RELEASE = `if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('del', KEYS[1]) end return 0`;

export interface Lock {
  key: string;
  holder: string;
  seconds: number;
}

/** Takes a lock and keeps renewing it. Returns the function that releases it, or undefined if another holds it. */
export async function takeLock(
  valkey: Valkey,
  { key, holder, seconds }: Lock,
): Promise<(() => Promise<void>) | undefined> {
  const renew = (): Promise<unknown> => valkey.eval(RENEW, 1, key, holder, seconds);
  // A lock that already names this holder was left by its dead worker, and is taken over at once.
  const isHeld = (await valkey.set(key, holder, 'EX', seconds, 'NX')) === 'OK' || (await renew()) === 1;
  if (!isHeld) return undefined;
  // If Valkey fails from here on, the lock expires by itself, and the work's own outcome is what counts.
  const timer = setInterval(() => renew().catch(() => {}), (seconds * 1000) / 4);
  return async () => {
    clearInterval(timer);
    await valkey.eval(RELEASE, 1, key, holder).catch(() => {});
  };
}
