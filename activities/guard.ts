import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { type Failure, PullhandError } from '../src/domain/common/errors.ts';
import type { Log } from '../src/domain/common/log.ts';
import { withOwnershipCheck } from '../src/system/ownership.ts';
import { activityOwnershipCheck, startHeartbeat } from './liveness.ts';

function toFailure(error: unknown): ApplicationFailure {
  if (!(error instanceof PullhandError)) {
    // An unexpected error may name the operator's paths and addresses, so none of its text goes to the thread.
    const failure: Failure = {
      code: 'InternalError',
      message: 'Something went wrong inside Pullhand, and kept doing so.',
      retryable: true,
    };
    return ApplicationFailure.create({ type: failure.code, message: String(error), details: [failure] });
  }
  const { code, message, output, retryable, retryAfterMs } = error;
  const failure: Failure = { code, message, output, retryable };
  return ApplicationFailure.create({
    type: code,
    message,
    details: [failure],
    nonRetryable: !retryable,
    nextRetryDelay: retryAfterMs,
  });
}

type Activity = (input: never) => Promise<unknown>;

/**
 * Wraps each activity with an ownership check, a heartbeat (by which Temporal detects a dead worker and delivers a
 * cancel), and errors that Temporal can classify.
 */
export function guarded<Activities extends Record<string, Activity>>(activities: Activities, log: Log): Activities {
  const entries = Object.entries(activities).map(([name, activity]) => [
    name,
    async (input: never): Promise<unknown> => {
      const context = Context.current();
      const stopHeartbeat = context.info.isLocal ? undefined : startHeartbeat(context);
      try {
        const checkOwnership = activityOwnershipCheck(context);
        await checkOwnership();
        return await withOwnershipCheck(checkOwnership, () => activity(input));
      } catch (error) {
        if (context.cancellationSignal.aborted) throw new CancelledFailure('The activity was stopped');
        const fields = {
          err: error,
          runId: (input as { runId?: string } | undefined)?.runId,
          activity: name,
          attempt: context.info.attempt,
        };
        log[error instanceof PullhandError ? 'warn' : 'error'](fields, 'An activity failed');
        throw toFailure(error);
      } finally {
        stopHeartbeat?.();
      }
    },
  ]);
  return Object.fromEntries(entries) as Activities;
}
