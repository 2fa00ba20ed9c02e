import { type Conversation, callsOf, type Step, textOf } from '../../src/domain/agent/conversation.ts';
import { type ResultFailure, readResult, schemaFailure } from '../../src/domain/agent/results.ts';
import type { AgentResult } from '../../src/domain/agent/turns.ts';
import { saveUntypedArtifact } from '../../src/store/artifacts.ts';
import { fenced } from '../../src/store/fencing.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Reasoned } from '../types.ts';
import { definitionOf } from './definitions.ts';
import { ensureReply } from './reply.ts';
import { type Acceptance, meta, type ResultInput } from './stage.ts';

async function storeResult({ deps, step }: ResultInput, result: unknown): Promise<Acceptance> {
  const { runId, stage, turn } = step;
  await fenced(deps.db, step, (sql) => saveUntypedArtifact(sql, runId, stage, { ...(result as object), meta }, turn));
  return {};
}

/** Stores the stage's result, or returns what the model must correct. */
async function acceptResult(
  deps: Dependencies,
  step: Step,
  text: string,
  conversation: Conversation,
): Promise<AgentResult | { failure: ResultFailure }> {
  const { schema, accept = storeResult } = definitionOf(step);
  const reading = readResult(step.stage, schema, text);
  if ('failure' in reading) return reading;
  const { files, givenFiles } = conversation;
  if (!files || !givenFiles) throw new Error(`Conversation ${step.conversation} has no files`);
  const accepted = await accept({ deps, step, conversation, givenFiles }, reading.result);
  return 'problem' in accepted ? { failure: schemaFailure(step.stage, accepted.problem) } : { files, ...accepted };
}

/** Makes one model call, and reports whether the reply has tool calls, a valid result or an invalid one. */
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
