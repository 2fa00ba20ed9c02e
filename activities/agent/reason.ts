import { setTimeout as sleep } from 'node:timers/promises';
import { activityInfo, cancellationSignal } from '@temporalio/activity';
import pRetry, { type Options } from 'p-retry';
import { canCompact, canShorten, isNearlyFull, tokensOf } from '../../src/domain/agent/compaction.ts';
import {
  type Conversation,
  type ConversationEvent,
  hasImages,
  hasReasoning,
  lastReplyOf,
  type Step,
  unseenOf,
} from '../../src/domain/agent/conversation.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { isPromptTooLong, ModelUnavailable } from '../../src/model/errors.ts';
import { UnusableReply } from '../../src/model/model.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { imagesOf } from '../../src/store/attachments.ts';
import { getRun } from '../../src/store/runs.ts';
import { showingPresence, untilAbsent } from '../../src/valkey/presence.ts';
import type { Dependencies } from '../dependencies.ts';
import { modelOf } from '../models.ts';
import { waitingOutOutages } from '../outages.ts';
import { requireBudget } from './budget.ts';
import { compact } from './compact.ts';
import { definitionOf } from './definitions.ts';
import { type Caller, callModel } from './model-call.ts';
import { dueNotices } from './notices.ts';
import { finishTool } from './tools/finish.ts';
import { externalToolsOf, toolDefinitions } from './tools/index.ts';
import { cachedInTurn } from './turn-cache.ts';

/** A reply has been paid for, so storing it is retried through a Postgres outage of up to ten minutes. */
const STORE_REPLY_RETRIES: Options = {
  retries: Number.POSITIVE_INFINITY,
  minTimeout: 200,
  maxTimeout: 5000,
  maxRetryTime: 10 * 60_000,
  shouldRetry: ({ error }) => !(error instanceof PullhandError),
};
/** Switching models within a conversation costs a compaction, so wait out any outage shorter than this. */
const CHANGE_MODEL_AFTER_MS = 10_000;
const LONG_WAIT_MS = 60_000;
const CANCEL_MS = 60_000;
/** An incomplete reply may be billed without counting against the budget, so it is not retried for hours. */
const MAX_BROKEN_REPLIES = 8;

export const replyKey = ({ turn, execution }: Step): string => `${turn}/${execution}/reason`;

/** Guesses whether images caused an error. Providers have no common error for an unsupported or damaged image. */
const mayBeAboutImages = (error: unknown): boolean =>
  error instanceof ModelUnavailable && (error.isAboutContent || /image/i.test(error.output ?? ''));

/** Calls the model, or returns the event that must be stored first: a compaction, or refused reasoning or images. */
async function replyOrRemedy(caller: Caller, conversation: Conversation): Promise<ConversationEvent> {
  const { deps, run, step, model } = caller;
  if (isNearlyFull(conversation, model.window)) return compact(caller, conversation);
  const { messages, measured } = conversation;
  const [project, images] = await Promise.all([
    cachedInTurn(step, 'project', () => getArtifact(deps.db, run.id, 'project')),
    messages.some(hasImages) ? imagesOf(deps.db, run.id) : undefined,
  ]);
  const finish = finishTool(step.stage, run.pipeline, model.cachesTools);
  const tools = toolDefinitions(step, finish, externalToolsOf(step, project));
  const tokens = { estimate: tokensOf(conversation), lastInput: measured.input };
  try {
    return { type: 'model_reply', reply: await callModel(caller, step.stage, { messages, images, tools, tokens }) };
  } catch (error) {
    if (isPromptTooLong(error) && canCompact(conversation)) return compact(caller, conversation);
    if (isPromptTooLong(error) && canShorten(conversation)) return { type: 'shortened' };
    if (error instanceof ModelUnavailable && error.isAboutReasoning && messages.some(hasReasoning))
      return { type: 'reasoning_refused' };
    if (!images || !mayBeAboutImages(error)) throw error;
    return unseenOf(messages).some(hasImages)
      ? { type: 'images_refused', isOnlyNew: true }
      : { type: 'images_refused' };
  }
}

/** Waits for Temporal to deliver the run's cancel. It never arrives in a 0.1.0 turn that has continued as new. */
async function awaitCancel(): Promise<never> {
  await sleep(CANCEL_MS, undefined, { signal: cancellationSignal() });
  throw new PullhandError('InternalError', 'The run was cancelled, but the cancellation did not reach its workflow.');
}

/**
 * Gets the next event from the model that last replied. The other model takes over only a new or compacted
 * conversation.
 */
async function nextEvent(
  deps: Dependencies,
  step: Step,
  conversation: Conversation,
  downMs: number,
): Promise<ConversationEvent> {
  const run = await getRun(deps.db, step.runId);
  if (run.closing) await awaitCancel();
  await requireBudget(deps.db, run, step);
  const notices = await dueNotices(deps, run, step, conversation);
  if (notices) return notices;

  const chosen = modelOf(deps, run.settings, step.stage);
  const fallback = deps.models?.fallback;
  const isOnFallback = fallback && lastReplyOf(conversation)?.model === fallback.name;
  const model = isOnFallback ? fallback : chosen;
  const other = isOnFallback ? chosen : fallback;
  try {
    return await replyOrRemedy({ deps, run, step, model }, conversation);
  } catch (error) {
    const isAffordable = other?.hasPrice || run.settings?.max_budget_usd === undefined;
    if (!other || other.name === model.name || !isAffordable) throw error;
    if (!(error instanceof ModelUnavailable) || error.reason === 'request') throw error;
    const isLasting = !error.retryable || downMs >= CHANGE_MODEL_AFTER_MS || (error.retryAfterMs ?? 0) > LONG_WAIT_MS;
    if (canCompact(conversation) && !isLasting) throw error;
    deps.log.warn({ runId: run.id, model: model.name, err: error }, `Switching to ${other.name}`);
    const caller = { deps, run, step, model: other };
    return (canCompact(conversation) ? compact : replyOrRemedy)(caller, conversation).catch((second: unknown) => {
      // If either model may recover, throw a retryable error so that the run waits for it.
      const isUnfit = isPromptTooLong(second) && !(second instanceof UnusableReply);
      const isUnavailable = second instanceof ModelUnavailable && !second.isBrokenReply;
      throw (isUnavailable || isUnfit) && error.retryable ? error : second;
    });
  }
}

/** Gets this step's reply from the model and stores it, after any events that must precede it. */
export async function reason(deps: Dependencies, step: Step): Promise<void> {
  const { conversations, valkey } = deps;
  const key = replyKey(step);
  const call = `${step.runId}/${key}`;
  // Temporal also retries an activity that it has only lost contact with. That model call continues and will be paid
  // for, so wait for it.
  if (activityInfo().attempt > 1) await untilAbsent(valkey, call, cancellationSignal());
  let brokenReplies = 0;
  const countBroken = (error: unknown): never => {
    if (!(error instanceof ModelUnavailable && error.isBrokenReply) || ++brokenReplies < MAX_BROKEN_REPLIES)
      throw error;
    const message = `The model's server returned an incomplete reply to the same call ${brokenReplies} times.`;
    throw new PullhandError('ModelUnavailable', message, { output: error.output, next: error.next });
  };
  await waitingOutOutages(deps, step.runId, async (downMs) => {
    for (;;) {
      const conversation = await conversations.load(step);
      if (conversation.steps.has(key)) return;
      await showingPresence(valkey, call, async () => {
        const event = await nextEvent(deps, step, conversation, downMs).catch(countBroken);
        const eventKey = event.type === 'model_reply' ? key : `${key}/before/${conversation.length}`;
        await pRetry(
          () => conversations.append(step, conversation.length, eventKey, event, definitionOf(step)),
          STORE_REPLY_RETRIES,
        );
      });
    }
  });
}
