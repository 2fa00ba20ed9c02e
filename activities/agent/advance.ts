import { activityInfo } from '@temporalio/activity';
import type { Step } from '../../src/domain/agent/conversation.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Advanced, Position } from '../types.ts';
import { act } from './act.ts';
import { reason } from './reason.ts';

/** A round trip through Temporal takes longer than a quick step, so steps share one activity for this long. */
const SHARE_ACTIVITY_MS = 1000;

/**
 * Alternates `act` and `reason` from a position in a turn. Each stores its result, so a retry skips what is done. A
 * retry returns as soon as it makes progress, so that each step gets the full number of retries. So does a worker that
 * is shutting down, which would otherwise have to wait for any model call that it began.
 */
export async function advance(deps: Dependencies, { hasCalls, ...step }: Step & Position): Promise<Advanced> {
  // Moving to another worker would restart a leased environment, so an agent with a lease stays in this activity.
  const sharedMs = step.tenancy ? Number.POSITIVE_INFINITY : SHARE_ACTIVITY_MS;
  const until = activityInfo().attempt > 1 ? 0 : Date.now() + sharedMs;
  const isOver = (hasProgressed: boolean): boolean => hasProgressed && (Date.now() > until || deps.isDraining());

  for (let { execution } = step; ; hasCalls = true) {
    const acted = hasCalls ? await act(deps, { ...step, execution }) : 'nothing';
    if (acted === 'question') return { kind: 'question', execution };
    if (isOver(acted === 'done')) return { kind: 'acted', execution };

    execution++;
    const { isNew, ...reasoned } = await reason(deps, { ...step, execution });
    if (reasoned.kind !== 'calls' || isOver(isNew)) return { ...reasoned, execution };
  }
}
