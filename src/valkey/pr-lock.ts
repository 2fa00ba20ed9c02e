import { PullhandError } from '../domain/common/errors.ts';
import { takeLock } from './lock.ts';
import type { Valkey } from './valkey.ts';

const LOCK_SECONDS = 120;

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
  const release = await takeLock(valkey, { key: `pullhand:repo:${repoId}:pr_lock`, holder: runId, seconds });
  if (!release) {
    throw new PullhandError('RepoPrLockContended', 'Other runs kept publishing to this repository.', {
      retryable: true,
    });
  }
  return work().finally(release);
}
