// What an agent is told between two of its steps.

import {
  type Conversation,
  type ConversationEvent,
  callsOf,
  lastReplyOf,
  type Message,
  type Step,
} from '../../src/domain/agent/conversation.ts';
import { isBuilder } from '../../src/domain/agent/conversation-id.ts';
import { judgeTrail } from '../../src/domain/agent/loops.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { changesFiles } from '../../src/domain/pipelines/pipelines.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { attemptOf } from '../../src/domain/tasks/attempts.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { manifestOf } from '../../src/store/attempts.ts';
import type { Sql } from '../../src/store/database.ts';
import { inputsOf, type StoredInput } from '../../src/store/inputs.ts';
import type { Dependencies } from '../dependencies.ts';
import { nearLimit } from './budget.ts';
import { definitionOf } from './definitions.ts';
import { dueGuidance } from './guidance.ts';
import { noticeOfUpdate, unseenUpdates } from './updates.ts';
import { describeInput, quoted } from './wording.ts';

const BUDGET_NOTICE = 'budget';

/**
 * Returns people's messages that the agent has not seen. An answer to a task's question goes only to that task and its
 * dependants.
 */
async function unseenInputs(sql: Sql, step: Step, { inputIds }: Conversation): Promise<StoredInput[]> {
  if (definitionOf(step).isIsolated) return [];
  const inputs = await inputsOf(sql, step.runId);
  const unseen = inputs.filter(({ id, kind, text }) => !inputIds.includes(id) && (text || kind !== 'approval'));
  const attempt = attemptOf(step);
  if (!attempt || !unseen.length) return unseen;
  const concerned = [attempt.task, ...(await manifestOf(sql, attempt)).after];
  return unseen.filter(({ question }) => !question?.task || concerned.includes(question.task));
}

/** Returns true if the agent should be warned that it is in a loop. Throws if it has kept looping after the warning. */
function needsNudge(conversation: Conversation): boolean {
  if (conversation.messages.at(-1)?.role !== 'tool') return false;
  const verdict = judgeTrail(conversation.trail);
  if (verdict !== 'stop') return verdict === 'nudge';
  const calls = callsOf(lastReplyOf(conversation)?.parts ?? []).map(({ name, input }) => `${name} ${input}`);
  throw new PullhandError('NoProgress', 'The model kept repeating the same tool calls, even after a warning.', {
    output: clipEnd(calls.join('\n'), 1000),
  });
}

/** Returns the event that must be stored before the next model call, if the agent has anything to be told. */
export async function dueNotices(
  deps: Dependencies,
  run: Run,
  step: Step,
  conversation: Conversation,
): Promise<ConversationEvent | undefined> {
  const { db, spec } = deps;
  const [unseen, guidance, updates] = await Promise.all([
    unseenInputs(db, step, conversation),
    dueGuidance(deps, step, conversation),
    run.origin.thread.isPull && isBuilder(step.conversation) ? unseenUpdates(db, run.id, conversation) : [],
  ]);
  // Review threads ask for changes. A run that changes no files leaves them unread, so that they start the next run.
  const inputs = unseen.filter(
    ({ kind, reviewThreads }) => changesFiles(run.pipeline) || kind !== 'steering' || !reviewThreads.length,
  );
  const left = conversation.notices.includes(BUDGET_NOTICE) ? undefined : nearLimit(run, step);
  const kept = [
    ...guidance.map(({ text }) => text),
    ...inputs.map((input) => describeInput(spec, input)),
    ...updates.map(({ kind, name, details }) =>
      spec.message('update', { isJob: kind === 'job', name: quoted(name), details: quoted(details) }),
    ),
    ...(left ? [spec.message('near-limit', { left })] : []),
  ];
  const messages = kept.map((text): Message => ({ role: 'user', text, isKept: true }));
  if (!inputs.length && needsNudge(conversation)) messages.push({ role: 'user', text: spec.message('loop') });
  if (!messages.length) return undefined;
  const notices = [
    ...guidance.flatMap(({ names }) => names),
    ...updates.map(noticeOfUpdate),
    ...(left ? [BUDGET_NOTICE] : []),
  ];
  return { type: 'turn_input', messages, notices, inputIds: inputs.map(({ id }) => id) };
}
