import { activityInfo } from '@temporalio/activity';
import type { Step } from '../../src/domain/agent/conversation.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Advanced, Position } from '../types.ts';
import { act } from './act.ts';
import { reason } from './reason.ts';

/** A trip through Temporal takes longer than a quick step, so steps share an activity for this long. */
const STRIDE_MS = 1000;

/**
 * Alternates `act` and `reason` from a position in a turn. Each stores its result, so a retry passes over what is done.
 * A retry returns at its first progress, so that each step has all of its attempts.
 * So does a worker that is stopping, which would have to stay for any model call that it began.
 */
export async function advance(deps: Dependencies, { hasCalls, ...step }: Step & Position): Promise<Advanced> {
  // An environment has to be stopped and started again to follow its agent to another worker.
  const strideMs = step.tenancy ? Number.POSITIVE_INFINITY : STRIDE_MS;
  const until = activityInfo().attempt > 1 ? 0 : Date.now() + strideMs;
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
