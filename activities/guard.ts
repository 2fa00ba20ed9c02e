import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { type Failure, PullhandError } from '../src/domain/common/errors.ts';
import { retryDelay } from '../src/domain/run/retries.ts';
import { withOwnershipCheck } from '../src/system/ownership.ts';
import { diskFullError, saysDiskIsFull } from '../src/workspace/disk-space.ts';
import type { Dependencies } from './dependencies.ts';
import { activityOwnershipCheck, startHeartbeat } from './liveness.ts';
import { OutageOutlasted, waitingOutOutages } from './outages.ts';

function toFailure(error: unknown, attempt: number): ApplicationFailure {
  if (!(error instanceof PullhandError)) {
    // An unexpected error may name the operator's paths and addresses, so none of its text goes to the thread.
    const failure: Failure = {
      code: 'InternalError',
      message: 'Pullhand hit an internal error, and retrying did not help.',
      retryable: true,
    };
    return ApplicationFailure.create({ type: failure.code, message: String(error), details: [failure] });
  }
  const { code, message, output, next, retryable, retryAfterMs } = error;
  const failure: Failure = { code, message, output, next, retryable };
  return ApplicationFailure.create({
    type: code,
    message,
    details: [failure],
    nonRetryable: !retryable || error instanceof OutageOutlasted,
    nextRetryDelay: retryAfterMs && retryDelay(attempt, retryAfterMs),
  });
}

/** These activities do not wait out an outage: a later call repeats their work, or the run does not need it. */
const OPTIONAL = ['updateStatus', 'openPhase', 'closePhase'];

type Activity = (input: never) => Promise<unknown>;

/**
 * Wraps each activity with an ownership check, a heartbeat (by which Temporal detects a dead worker and delivers a
 * cancel), retries during outages, and errors that Temporal can classify.
 */
export function guarded<Activities extends Record<string, Activity>>(
  activities: Activities,
  deps: Dependencies,
): Activities {
  const { log } = deps;
  const entries = Object.entries(activities).map(([name, activity]) => [
    name,
    async (input: never): Promise<unknown> => {
      const context = Context.current();
      const stopHeartbeat = context.info.isLocal ? undefined : startHeartbeat(context);
      const runId = (input as { runId?: string } | undefined)?.runId;
      try {
        const checkOwnership = activityOwnershipCheck(context);
        const run = (): Promise<unknown> => checkOwnership().then(() => activity(input));
        const waits = runId && !context.info.isLocal && !OPTIONAL.includes(name);
        return await withOwnershipCheck(checkOwnership, waits ? () => waitingOutOutages(deps, runId, run) : run);
      } catch (error) {
        if (context.cancellationSignal.aborted) throw new CancelledFailure('The activity was stopped');
        const fields = {
          err: error,
          runId,
          activity: name,
          attempt: context.info.attempt,
        };
        log[error instanceof PullhandError ? 'warn' : 'error'](fields, 'An activity failed');
        const isDiskFull = !(error instanceof PullhandError) && !context.info.isLocal && saysDiskIsFull(String(error));
        // The worker's own writes are small, so they are retried in case another run's files go away.
        const cause = isDiskFull ? await diskFullError(deps.disk.root, { isRetried: true }) : error;
        throw toFailure(cause, context.info.attempt);
      } finally {
        stopHeartbeat?.();
      }
    },
  ]);
  return Object.fromEntries(entries) as Activities;
}
