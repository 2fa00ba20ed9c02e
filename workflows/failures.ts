import { ApplicationFailure, CancellationScope, CancelledFailure, log } from '@temporalio/workflow';
import { type Failure, isErrorCode } from '../src/domain/common/errors.ts';

export function fail(failure: Failure): never {
  throw ApplicationFailure.nonRetryable(failure.message, failure.code, failure);
}

/** Temporal wraps an activity's failure once for each workflow that it passes through. */
export function failureOf(error: unknown): Failure {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof ApplicationFailure && isErrorCode(cause.type) && cause.details?.[0])
      return cause.details[0] as Failure;
  }
  log.error('A run failed for a reason that has no code', { error: String(error) });
  return {
    code: 'InternalError',
    message: 'A step was interrupted too many times, or Pullhand has a bug.',
    retryable: true,
  };
}

/** Throws if the run was cancelled. An activity that finishes just as it is cancelled does not throw by itself. */
export function stopIfCancelled(): void {
  if (CancellationScope.current().consideredCancelled) throw new CancelledFailure('The run was stopped');
}

/** Runs optional work, whose failure must not change a run's outcome. A cancel does not interrupt it. */
export async function bestEffort(what: string, work: () => Promise<unknown>): Promise<'done' | 'failed'> {
  try {
    await CancellationScope.nonCancellable(work);
    return 'done';
  } catch (error) {
    log.warn(`Could not ${what}`, { error: String(error) });
    return 'failed';
  }
}
