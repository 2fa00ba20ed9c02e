import { callsOf, type Step, textOf } from '../../src/domain/agent/conversation.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Reasoned } from '../types.ts';
import { ensureReply } from './reply.ts';
import { acceptResult } from './results.ts';

/** One model call, and what its reply asks for. */
export async function reason(deps: Dependencies, step: Step): Promise<Reasoned & { isNew: boolean }> {
  const { conversations, spec } = deps;
  const key = `${step.turn}/${step.execution}/reason`;
  const { parts, isCutOff, isNew } = await ensureReply(deps, step, key);
  if (callsOf(parts).length) return { kind: 'calls', isNew };

  const conversation = await conversations.load(step);
  const outcome = await acceptResult(deps, step, textOf(parts), conversation);
  if (!('failure' in outcome)) return { kind: 'finished', isNew, ...outcome };
  if (!conversation.steps.has(`${key}/correction`)) {
    const text = spec.message('correction', { isCutOff, problem: outcome.failure.output });
    await conversations.append(step, conversation.length, `${key}/correction`, {
      type: 'turn_input',
      messages: [{ role: 'user', text }],
    });
  }
  return { kind: 'invalid', isNew, ...outcome };
}
