import type { Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import { predates } from '../../domain/thread/message.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { canWrite } from '../../github/repository.ts';
import { findRun } from '../../store/runs.ts';
import { activeRunOn, type DispatchDependencies } from './actions.ts';
import { messageFromComment, messageFromReview, type ThreadMessage } from './thread-message.ts';

/**
 * Whether closing the thread cancels this run. A late webhook must not cancel a run requested after the thread closed.
 */
export const closingStops = ({ at }: TriggerOf<'closed'>, run: Run): boolean =>
  at === null || Date.parse(run.origin.asOf.at) <= Date.parse(at);

async function cancels(deps: DispatchDependencies, message: ThreadMessage): Promise<boolean> {
  const { repo, thread, author, mentionsUs, command } = message;
  if (!mentionsUs || command !== 'cancel') return false;
  const run = await activeRunOn(deps, repo, thread.number);
  if (!run || predates(message, run)) return false;
  return canWrite(deps.github.repo(repo), author);
}

/** Whether dispatching the delivery now would cancel its thread's run. Only such a delivery may skip the queue. */
export async function stopsActiveRun(deps: DispatchDependencies, delivery: StoredDelivery): Promise<boolean> {
  const { trigger } = delivery;
  switch (trigger.kind) {
    case 'comment':
      return cancels(deps, messageFromComment(deps, { ...delivery, trigger }));
    case 'review':
      return cancels(deps, await messageFromReview(deps, { ...delivery, trigger }));
    case 'closed': {
      const run = await activeRunOn(deps, trigger.repo, trigger.number);
      return run !== undefined && closingStops(trigger, run);
    }
    case 'order': {
      const run = await findRun(deps.db, trigger.runId);
      return trigger.command === 'cancel' && run !== undefined && !hasEnded(run.status);
    }
    default:
      return false;
  }
}
