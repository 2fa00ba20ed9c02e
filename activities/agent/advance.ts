import { activityInfo } from '@temporalio/activity';
import type { Step } from '../../src/domain/agent/conversation.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Advanced, Position } from '../types.ts';
import { actor } from './act.ts';
import { conclude, mayConclude, recover } from './conclude.ts';
import { reason, replyKey } from './reason.ts';

/** After this many attempts or this much time, the activity returns, so that a new one starts with fresh limits. */
const RENEW_AFTER = { attempts: 10, ms: 6 * 3_600_000 };

/**
 * Runs a turn's steps until it has a result or a question. They share one activity, and so one worker, whose disk has
 * the agent's `/tmp`, ignored files and git state. Each step stores its result, so a retry resumes where the last
 * attempt stopped. A worker that is shutting down returns early, because it would have to wait for any model call that
 * it began.
 */
export async function advance(deps: Dependencies, { hasCalls: _, ...given }: Step & Position): Promise<Advanced> {
  const step = { ...given };
  const { steps } = await deps.conversations.load(step);
  while (steps.has(replyKey({ ...step, execution: step.execution + 1 }))) step.execution++;
  const until = activityInfo().attempt > RENEW_AFTER.attempts ? 0 : Date.now() + RENEW_AFTER.ms;
  const act = actor(deps, step);

  try {
    for (let hasReasoned = false; ; hasReasoned = true) {
      const mustReturn = (): boolean => deps.isDraining() || (hasReasoned && Date.now() > until);
      const { execution } = step;
      if (hasReasoned && mustReturn()) return { kind: 'calls', execution };
      const acted = await act();
      if (acted === 'question') return { kind: 'question', execution };
      const mayEnd = mayConclude(acted);
      const result = mayEnd && (await conclude(deps, step));
      if (result) return { kind: 'finished', execution, ...result };
      if (mustReturn()) return { kind: 'acted', execution };
      // A refused `finish` may have had other calls after it.
      if (mayEnd && (await deps.conversations.load(step)).unanswered.length) continue;
      step.execution++;
      await reason(deps, step);
    }
  } catch (error) {
    const result = error instanceof PullhandError && !error.retryable && (await recover(deps, step, error));
    if (!result) throw error;
    return { kind: 'finished', execution: step.execution, ...result };
  }
}
