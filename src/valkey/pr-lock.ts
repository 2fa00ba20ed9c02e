import { PullhandError } from '../domain/common/errors.ts';
import type { Valkey } from './valkey.ts';

const LOCK_SECONDS = 120;

const RENEW = `if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('expire', KEYS[1], ARGV[2]) end return 0`;
const RELEASE = `if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('del', KEYS[1]) end return 0`;

interface Holder {
  repoId: number;
  runId: string;
}

/** One run at a time publishes to a repository. */
export async function withPrLock<Result>(
  valkey: Valkey,
  { repoId, runId }: Holder,
  work: () => Promise<Result>,
  seconds = LOCK_SECONDS,
): Promise<Result> {
  const key = `pullhand:repo:${repoId}:pr_lock`;
  const renew = (): Promise<unknown> => valkey.eval(RENEW, 1, key, runId, seconds);
  // A lock that already names this run was left by its dead worker, and is taken over at once.
  const isHeld = (await valkey.set(key, runId, 'EX', seconds, 'NX')) === 'OK' || (await renew()) === 1;
  if (!isHeld) {
    throw new PullhandError('RepoPrLockContended', 'Other runs kept publishing to this repository.', {
      retryable: true,
    });
  }

  // If Valkey fails from here on, the lock expires by itself, and the work's own outcome is what counts.
  const timer = setInterval(() => renew().catch(() => {}), (seconds * 1000) / 4);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    await valkey.eval(RELEASE, 1, key, runId).catch(() => {});
  }
}
