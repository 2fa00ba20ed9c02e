// Heartbeats, and the checks by which an activity learns whether Temporal still assigns the work to it.
import { Context } from '@temporalio/activity';
import { type OwnershipCheck, ownershipCheckOf } from '../src/system/ownership.ts';

/** Each heartbeat is a write in Temporal, so a busy worker spaces them out. They time out after 10 s. */
const HEARTBEAT_MS = { least: 1000, most: 4000, forEachActivity: 20 };
const CONFIRM_WITHIN_MS = 8000;
/**
 * A pause of this process of `least` or more counts as a freeze, because a workflow task times out after 10 s. Tasks
 * that were handed to a frozen worker start within `afterWaking` of its resuming.
 */
const FREEZE_MS = { least: 8000, afterWaking: 5000 };

let heartbeating = 0;

/** Starts sending heartbeats, and returns a function that stops them. */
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

let seenAt = Date.now();
let wokeAt = 0;

function lastWaking(): number {
  if (Date.now() - seenAt > FREEZE_MS.least) wokeAt = Date.now();
  seenAt = Date.now();
  return wokeAt;
}
setInterval(lastWaking, 1000).unref();

/** Temporal cannot be asked about a local activity, so one that began around a freeze fails and is retried. */
function localOwnershipCheck(): OwnershipCheck {
  const began = Date.now();
  return async () => {
    if (lastWaking() > began - FREEZE_MS.afterWaking)
      throw new Error('This worker was frozen, and another may have taken over the workflow');
  };
}

export function activityOwnershipCheck(context: Context): OwnershipCheck {
  const { isLocal, currentAttemptScheduledTimestampMs, taskToken } = context.info;
  if (isLocal) return localOwnershipCheck();
  // Count from when the activity was scheduled: a frozen worker's open poll receives tasks that it sees only on waking.
  return ownershipCheckOf(Math.min(Date.now(), currentAttemptScheduledTimestampMs), async () => {
    const { client } = context;
    // Temporal refuses the heartbeat of an activity attempt that has timed out.
    await client.withDeadline(Date.now() + CONFIRM_WITHIN_MS, () =>
      client.workflowService.recordActivityTaskHeartbeat({ namespace: client.options.namespace, taskToken }),
    );
  });
}

const paidSignals = new WeakMap<Context, AbortSignal>();

/**
 * Returns a signal that aborts only when the run is cancelled. A model call is being paid for, so it continues and is
 * stored even if the worker is told to stop or loses contact with Temporal.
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
