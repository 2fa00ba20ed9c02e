import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import { PullhandError } from '../src/domain/common/errors.ts';
import { isOutage, MAX_OUTAGE_MS, retryDelay } from '../src/domain/run/retries.ts';
import { endOutage, extendOutage } from '../src/store/outages.ts';
import { getRun } from '../src/store/runs.ts';
import type { Dependencies } from './dependencies.ts';
import { statusActivity } from './thread/status.ts';

/** An outage is shown in the status comment only if it lasts this long. */
const TELL_AFTER_MS = 10_000;
const SLICE_MS = 1000;

/** An outage that has lasted too long. Temporal must not try the activity again. */
export class OutageOutlasted extends PullhandError {
  constructor({ code, message, output, next }: PullhandError) {
    super(
      code,
      `${message} Pullhand stopped retrying, because the wait would exceed ${MAX_OUTAGE_MS / 3_600_000} hours.`,
      { output, next, retryable: true },
    );
  }
}

/** Sleeps for `ms`. Returns false if the worker is shutting down, so that another worker takes over the wait. */
async function pause({ isDraining }: Dependencies, ms: number): Promise<boolean> {
  for (const until = Date.now() + ms; Date.now() < until && !isDraining(); )
    await sleep(Math.min(SLICE_MS, until - Date.now()), undefined, { signal: cancellationSignal() });
  return !isDraining();
}

/**
 * Retries `work` after each outage or rate limit, passing it how long the outage has lasted. The wait is inside the
 * activity, so it uses none of Temporal's attempts and a turn keeps its worker. `work` has released its locks by then.
 * A run that is ending does not wait here, since a person may be waiting for it to end.
 */
export async function waitingOutOutages<Result>(
  deps: Dependencies,
  runId: string,
  work: (downMs: number) => Promise<Result>,
): Promise<Result> {
  const { db, log } = deps;
  const tell = (): Promise<boolean> =>
    statusActivity(deps)
      .updateStatus({ runId })
      .then(
        () => true,
        () => false,
      );
  let beganAt: number | undefined;
  let hasTold = false;
  try {
    for (let failures = 1; ; failures++) {
      try {
        return await work(beganAt === undefined ? 0 : Date.now() - beganAt);
      } catch (error) {
        if (!(error instanceof PullhandError) || error instanceof OutageOutlasted || !isOutage(error)) throw error;
        if (cancellationSignal().aborted || (await getRun(db, runId)).closing) throw error;
        const { code, message, output, retryAfterMs } = error;
        const delayMs = retryDelay(failures, retryAfterMs);
        const lastedMs = await extendOutage(db, runId, { code, message, output }, Math.min(delayMs, MAX_OUTAGE_MS));
        beganAt = Math.min(beganAt ?? Infinity, Date.now() - lastedMs);
        const endsAfterMs = Date.now() + delayMs - beganAt;
        if (endsAfterMs > MAX_OUTAGE_MS) throw new OutageOutlasted(error);
        log.warn({ err: error, runId, delayMs }, 'Waiting for an outage to end');
        if (!hasTold && endsAfterMs >= TELL_AFTER_MS) hasTold = await tell();
        if (!(await pause(deps, delayMs))) throw error;
      }
    }
  } finally {
    // Neither call may throw, because the result could be a model reply that has been paid for.
    if (beganAt !== undefined && !deps.isDraining()) {
      await endOutage(db, runId).catch(() => {});
      if (hasTold) await tell();
    }
  }
}
