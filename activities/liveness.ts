// What an activity's attempt knows of its own standing with Temporal.
import { Context } from '@temporalio/activity';
import { type OwnershipCheck, ownershipCheckOf } from '../src/system/ownership.ts';

/** Each heartbeat is a write in Temporal, so a busy worker spaces them out. They time out after 10 s. */
const HEARTBEAT_MS = { least: 1000, most: 4000, forEachActivity: 20 };
const CONFIRM_WITHIN_MS = 8000;
/** A workflow task times out after 10 s. What was handed to a worker while it stood still starts soon after it wakes. */
const STANDSTILL_MS = { least: 8000, aftermath: 5000 };

let heartbeating = 0;

/** Gives its stop. */
export function startHeartbeat(context: Context): () => void {
  const { least, most, forEachActivity } = HEARTBEAT_MS;
  let timer: NodeJS.Timeout;
  function schedule(): void {
    const pause = Math.min(most, Math.max(least, heartbeating * forEachActivity));
    timer = setTimeout(() => {
      context.heartbeat();
      schedule();
    }, pause);
  }
  heartbeating++;
  schedule();
  return () => {
    heartbeating--;
    clearTimeout(timer);
  };
}

let [seenAt, wokeAt] = [Date.now(), 0];

function lastWaking(): number {
  if (Date.now() - seenAt > STANDSTILL_MS.least) wokeAt = Date.now();
  seenAt = Date.now();
  return wokeAt;
}
setInterval(lastWaking, 1000).unref();

/** Temporal cannot be asked about a local activity, so one that began around a standstill fails, and is tried again. */
function localOwnershipCheck(): OwnershipCheck {
  const began = Date.now();
  return async () => {
    if (lastWaking() > began - STANDSTILL_MS.aftermath)
      throw new Error('This worker stood still, and another may have taken the workflow over');
  };
}

export function activityOwnershipCheck(context: Context): OwnershipCheck {
  const { isLocal, currentAttemptScheduledTimestampMs, taskToken } = context.info;
  if (isLocal) return localOwnershipCheck();
  // From when it was scheduled, since a frozen worker's open poll is handed tasks that it sees only on waking.
  return ownershipCheckOf(Math.min(Date.now(), currentAttemptScheduledTimestampMs), async () => {
    const { client } = context;
    // Temporal refuses the heartbeat of an attempt that it has given up.
    await client.withDeadline(Date.now() + CONFIRM_WITHIN_MS, () =>
      client.workflowService.recordActivityTaskHeartbeat({ namespace: client.options.namespace, taskToken }),
    );
  });
}

const paidSignals = new WeakMap<Context, AbortSignal>();

/**
 * Aborts only when the run is cancelled. A model call is being paid for, so it goes on to be stored when the worker is
 * told to stop, or loses touch with Temporal.
 */
export function paidWorkSignal(): AbortSignal {
  const context = Context.current();
  context.cancellationSignal.throwIfAborted();
  const known = paidSignals.get(context);
  if (known) return known;
  const paid = new AbortController();
  context.cancellationSignal.addEventListener('abort', () => {
    if (context.cancellationDetails?.cancelRequested) paid.abort(context.cancellationSignal.reason);
  });
  paidSignals.set(context, paid.signal);
  return paid.signal;
}
