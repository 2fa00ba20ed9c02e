import { PullhandError } from '../domain/common/errors.ts';
import { takeLock } from './lock.ts';
import type { Valkey } from './valkey.ts';

const LOCK_SECONDS = 120;

interface Holder {
  repoId: number;
  runId: string;
}

/** Runs `work` under the repository's lock, so that only one run at a time publishes to it. */
export async function withPrLock<Result>(
  valkey: Valkey,
  { repoId, runId }: Holder,
  work: () => Promise<Result>,
  seconds = LOCK_SECONDS,
): Promise<Result> {
  const release = await takeLock(valkey, { key: `pullhand:repo:${repoId}:pr_lock`, holder: runId, seconds });
  if (!release) {
    throw new PullhandError('RepoPrLockContended', 'Other runs held the publishing lock for too long.', {
      retryable: true,
    });
  }
  return work().finally(release);
}
