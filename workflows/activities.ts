import {
  ActivityCancellationType,
  proxyActivities,
  proxyLocalActivities,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { HousekeepingActivities, LocalActivities, RegularActivities } from '../activities/types.ts';
import { BACKOFF_MS } from '../src/domain/run/retries.ts';

const BACKOFF: RetryPolicy = {
  initialInterval: BACKOFF_MS.first,
  backoffCoefficient: 2,
  maximumInterval: BACKOFF_MS.most,
};

function activitiesWith(retry: RetryPolicy): RegularActivities & HousekeepingActivities {
  return proxyActivities<RegularActivities & HousekeepingActivities>({
    // This timeout is only a backstop. Commands and requests have limits of their own, and the run has its clock.
    startToCloseTimeout: '12h',
    heartbeatTimeout: '10s',
    retry: { ...BACKOFF, ...retry },
    // A stopped command's files are saved before the activity ends.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
}

export const activities: RegularActivities = activitiesWith({ maximumAttempts: 20 });

/** Retried only twice: for work that a later call repeats anyway. */
export const shortRetryActivities: RegularActivities & HousekeepingActivities = activitiesWith({ maximumAttempts: 3 });

/** Retried for about three days: for work that nothing waits on. */
export const longRetryActivities: RegularActivities = activitiesWith({ maximumAttempts: 870, maximumInterval: '5m' });

/** Without Postgres a run can neither go on nor record its end, so local activities are retried until it is back. */
export const localActivities: LocalActivities = proxyLocalActivities<LocalActivities>({
  startToCloseTimeout: '30s',
  retry: BACKOFF,
  localRetryThreshold: '1s',
});
