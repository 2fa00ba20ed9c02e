import { activityInfo, cancellationSignal } from '@temporalio/activity';
import pRetry, { type Options } from 'p-retry';
import {
  answersAsMessages,
  canCompact,
  isNearlyFull,
  lastAgentSteps,
  stepsOf,
  tokensOf,
  transcriptWithin,
} from '../../src/domain/agent/compaction.ts';
import {
  type Conversation,
  type ConversationEvent,
  type Message,
  type Reply,
  type Step,
  textOf,
} from '../../src/domain/agent/conversation.ts';
import { BYTES_PER_TOKEN } from '../../src/domain/agent/tokens.ts';
import { hasCode, PullhandError } from '../../src/domain/common/errors.ts';
import { formatDollars } from '../../src/domain/common/money.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { attemptOf } from '../../src/domain/tasks/attempts.ts';
import { clipMiddle } from '../../src/domain/text/clip.ts';
import type { ModelRequest } from '../../src/model/model.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { imagesOf } from '../../src/store/attachments.ts';
import { manifestOf } from '../../src/store/attempts.ts';
import type { Sql } from '../../src/store/database.ts';
import { inputsOf, type StoredInput } from '../../src/store/inputs.ts';
import { getRun } from '../../src/store/runs.ts';
import { reserveCall } from '../../src/store/tasks.ts';
import { showingPresence, untilAbsent } from '../../src/valkey/presence.ts';
import { type Dependencies, modelOf } from '../dependencies.ts';
import { paidWorkSignal } from '../liveness.ts';
import { definitionOf } from './definitions.ts';
import { promptOf } from './opening.ts';
import { externalToolsOf, toolDefinitions } from './tools/index.ts';
import { describeInput, quoted } from './wording.ts';

/** A reply has been paid for, so storing it is retried through a Postgres outage of up to ten minutes. */
const STORE_REPLY_RETRIES: Options = {
  retries: Number.POSITIVE_INFINITY,
  minTimeout: 200,
  maxTimeout: 5000,
  maxRetryTime: 10 * 60_000,
  shouldRetry: ({ error }) => !(error instanceof PullhandError),
};
const MIN_TRANSCRIPT_CHARACTERS = 4000;
const RECENT = { steps: 3, characters: 6000 };

async function requireBudget(sql: Sql, { id, turns, costUsd, settings }: Run, step: Step): Promise<void> {
  const { max_turns = 0, max_budget_usd } = settings ?? {};
  const attempt = attemptOf(step);
  const hasCallLeft = attempt ? await reserveCall(sql, id, attempt.task, max_turns) : turns < max_turns;
  if (!hasCallLeft)
    throw new PullhandError('TurnLimitExceeded', `The run has made all of its ${max_turns} model calls.`);
  const { maxCalls = Number.POSITIVE_INFINITY } = definitionOf(step);
  if (step.execution > maxCalls)
    throw new PullhandError(
      'TurnLimitExceeded',
      `The ${step.stage} agent has made all of its ${maxCalls} model calls.`,
    );
  if (max_budget_usd === undefined) return;
  if (costUsd === null)
    throw new PullhandError('InvalidConfig', "A budget cannot be kept, since the model's server reports no usage.");
  if (costUsd >= max_budget_usd) {
    throw new PullhandError(
      'BudgetExceeded',
      `The run has spent ${formatDollars(costUsd)} of its ${formatDollars(max_budget_usd)}.`,
    );
  }
}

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

function labelsOf(run: Run, { task }: Step, stage: string): Pick<ModelRequest, 'labels' | 'signal'> {
  return {
    labels: { run: run.id, repo: run.repo.fullName, stage, ...(task && { task }) },
    signal: paidWorkSignal(),
  };
}

/** Asks the model to summarize the steps so far. The transcript is halved until it fits the context window. */
async function compaction(
  deps: Dependencies,
  run: Run,
  step: Step,
  conversation: Conversation,
): Promise<ConversationEvent> {
  const { spec } = deps;
  const model = modelOf(deps, run.settings);
  const steps = stepsOf(conversation);
  const opening = conversation.messages.find(({ role }) => role === 'user');
  const size = Math.max(tokensOf(conversation) * BYTES_PER_TOKEN, steps.join('').length);
  for (let room = Math.max(size / 2, MIN_TRANSCRIPT_CHARACTERS); ; room /= 2) {
    const task = clipMiddle(opening && 'text' in opening ? opening.text : '', Math.floor(room / 4));
    const messages: Message[] = [
      { role: 'system', text: await promptOf(deps, run, 'prompts/compact.md') },
      {
        role: 'user',
        text: spec.message('compact', { task, transcript: transcriptWithin(steps, Math.floor(room * 0.75)) }),
      },
    ];
    try {
      const reply = await model.call({ messages, tools: [], ...labelsOf(run, step, 'compact') });
      const recent = transcriptWithin(
        lastAgentSteps(steps, RECENT.steps),
        Math.floor(Math.min(RECENT.characters, room / 4)),
      );
      const text = spec.message('compacted', { summary: quoted(textOf(reply.parts)), recent: quoted(recent) });
      return { type: 'compacted', reply, messages: [...answersAsMessages(conversation), { role: 'user', text }] };
    } catch (error) {
      if (!hasCode(error, 'ContextWindowExceeded') || room <= MIN_TRANSCRIPT_CHARACTERS) throw error;
    }
  }
}

/** Calls the model, or returns the event that must be stored first: new input, a compaction, or refused images. */
async function nextEvent(deps: Dependencies, step: Step, conversation: Conversation): Promise<ConversationEvent> {
  const { db, spec } = deps;
  const [run, unseen, project] = await Promise.all([
    getRun(db, step.runId),
    unseenInputs(db, step, conversation),
    getArtifact(db, step.runId, 'project'),
  ]);
  const model = modelOf(deps, run.settings);
  await requireBudget(db, run, step);
  if (unseen.length) {
    const messages = unseen.map((input): Message => ({ role: 'user', text: describeInput(spec, input), isKept: true }));
    return { type: 'turn_input', messages, inputIds: unseen.map(({ id }) => id) };
  }
  if (isNearlyFull(conversation, model.window)) return compaction(deps, run, step, conversation);

  const { messages } = conversation;
  const images = messages.some((message) => 'images' in message && message.images?.length)
    ? await imagesOf(db, run.id)
    : undefined;
  try {
    return {
      type: 'model_reply',
      reply: await model.call({
        messages,
        images,
        tools: toolDefinitions(step, externalToolsOf(step, project)),
        ...labelsOf(run, step, step.stage),
      }),
    };
  } catch (error) {
    if (hasCode(error, 'ContextWindowExceeded') && canCompact(conversation))
      return compaction(deps, run, step, conversation);
    // Providers have no common way to say that a model cannot see, or that an image is damaged.
    if (images && error instanceof PullhandError && (!error.retryable || /image/i.test(error.output ?? '')))
      return { type: 'images_refused' };
    throw error;
  }
}

/** Returns this step's stored reply, or calls the model for one. Events that precede the call are stored one by one. */
export async function ensureReply(
  deps: Dependencies,
  step: Step,
  key: string,
): Promise<Pick<Reply, 'parts' | 'isCutOff'> & { isNew: boolean }> {
  const { conversations, valkey } = deps;
  const call = `${step.runId}/${key}`;
  // Temporal also retries an activity that it has only lost contact with. That model call continues and will be paid
  // for, so wait for it.
  if (activityInfo().attempt > 1) await untilAbsent(valkey, call, cancellationSignal());
  for (let isNew = false; ; isNew = true) {
    const conversation = await conversations.load(step);
    const stored = conversation.steps.get(key);
    if (stored?.type === 'model_reply') return { ...stored.reply, isNew };
    // The last message is the assistant's only if it is a result reused from an earlier run.
    const last = conversation.messages.at(-1);
    if (last?.role === 'assistant') return { parts: last.parts, isCutOff: false, isNew };
    await showingPresence(valkey, call, async () => {
      const event = await nextEvent(deps, step, conversation);
      const eventKey = event.type === 'model_reply' ? key : `${key}/before/${conversation.length}`;
      await pRetry(
        () => conversations.append(step, conversation.length, eventKey, event, definitionOf(step)),
        STORE_REPLY_RETRIES,
      );
    });
  }
}
