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
import { isNamedIn, type Rule } from '../../src/domain/project/rules.ts';
import type { Run, Snapshot } from '../../src/domain/run/run.ts';
import { attemptOf } from '../../src/domain/tasks/attempts.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { manifestOf } from '../../src/store/attempts.ts';
import type { Sql } from '../../src/store/database.ts';
import { inputsOf, type StoredInput } from '../../src/store/inputs.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { nearLimit } from './budget.ts';
import { definitionOf } from './definitions.ts';
import { cachedInTurn } from './turn-cache.ts';
import { noticeOfUpdate, unseenUpdates } from './updates.ts';
import { describeInput, quoted } from './wording.ts';

const BUDGET_NOTICE = 'budget';
const noticeOf = ({ path }: Rule): string => `rules:${path}`;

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

async function changedPaths(deps: Dependencies, { runId }: Step, from: Snapshot, to: Snapshot): Promise<string> {
  const { store } = (await openRun(deps, runId)).disk;
  for (const snapshot of [from, to]) await store.ensure(snapshot);
  return (await store.changes(from.tree, to.tree)).map(({ path }) => path).join('\n');
}

/** Returns the rules of folders that the agent's assignment or last calls name, or in which it has changed a file. */
async function reachedRules(deps: Dependencies, step: Step, conversation: Conversation): Promise<Rule[]> {
  const { messages, notices, files, givenFiles } = conversation;
  if (definitionOf(step).isIsolated) return [];
  const stored = await cachedInTurn(step, 'rules', () => findArtifact(deps.db, step.runId, 'folder_rules'));
  const pending = stored?.rules.filter((rule) => !notices.includes(noticeOf(rule))) ?? [];
  if (!pending.length) return [];
  const reply = lastReplyOf(conversation);
  const assignment = messages.findLast((message) => message.role === 'user' && message.text.startsWith('<job>'));
  const texts = reply ? callsOf(reply.parts).map(({ input }) => input) : [];
  if (assignment?.role === 'user') texts.push(assignment.text.replace(/^[\s\S]*<\/job>/, ''));
  if (files && givenFiles && files.tree !== givenFiles.tree)
    texts.push(await cachedInTurn(step, 'changed', () => changedPaths(deps, step, givenFiles, files), files.tree));
  return pending.filter(({ folder = '' }) => isNamedIn(folder, texts.join('\n')));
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
  const [unseen, rules, updates] = await Promise.all([
    unseenInputs(db, step, conversation),
    reachedRules(deps, step, conversation),
    run.origin.thread.isPull && isBuilder(step.conversation) ? unseenUpdates(db, run.id, conversation) : [],
  ]);
  // Review threads ask for changes. A run that changes no files leaves them unread, so that they start the next run.
  const inputs = unseen.filter(
    ({ kind, reviewThreads }) => changesFiles(run.pipeline) || kind !== 'steering' || !reviewThreads.length,
  );
  const left = conversation.notices.includes(BUDGET_NOTICE) ? undefined : nearLimit(run, step);
  const kept = [
    ...rules.map(({ path, folder = '', text }) =>
      spec.message('folder-rules', { path: quoted(path), folder: quoted(folder), text: quoted(text) }),
    ),
    ...inputs.map((input) => describeInput(spec, input)),
    ...updates.map(({ kind, name, details }) =>
      spec.message('update', { isJob: kind === 'job', name: quoted(name), details: quoted(details) }),
    ),
    ...(left ? [spec.message('near-limit', { left })] : []),
  ];
  const messages = kept.map((text): Message => ({ role: 'user', text, isKept: true }));
  if (!inputs.length && needsNudge(conversation)) messages.push({ role: 'user', text: spec.message('loop') });
  if (!messages.length) return undefined;
  const notices = [...rules.map(noticeOf), ...updates.map(noticeOfUpdate), ...(left ? [BUDGET_NOTICE] : [])];
  return { type: 'turn_input', messages, notices, inputIds: inputs.map(({ id }) => id) };
}
