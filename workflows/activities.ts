import {
  ActivityCancellationType,
  proxyActivities,
  proxyLocalActivities,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { Bookkeeping, Chores, Effects } from '../activities/types.ts';

const BACKOFF: RetryPolicy = { initialInterval: '2s', backoffCoefficient: 2, maximumInterval: '30s' };

function effectsWith(retry: RetryPolicy): Effects & Chores {
  return proxyActivities<Effects & Chores>({
    // Only a backstop. Commands and requests have limits of their own, and the run has its clock.
    startToCloseTimeout: '12h',
    heartbeatTimeout: '10s',
    retry: { ...BACKOFF, ...retry },
    // A stopped command's files are saved before the activity ends.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
}

export const effects: Effects = effectsWith({ maximumAttempts: 20 });

/** For what a later call makes good anyway. */
export const briefEffects: Effects & Chores = effectsWith({ maximumAttempts: 3 });

/** For what nothing waits on: about three days. */
export const patientEffects: Effects = effectsWith({ maximumAttempts: 870, maximumInterval: '5m' });

/** Without Postgres a run can neither go on nor record its end, so these are retried until it is back. */
export const books: Bookkeeping = proxyLocalActivities<Bookkeeping>({
  startToCloseTimeout: '30s',
  retry: BACKOFF,
  localRetryThreshold: '1s',
});
