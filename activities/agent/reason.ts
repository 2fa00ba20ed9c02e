import { cancellationSignal } from '@temporalio/activity';
import pRetry from 'p-retry';
import { callsOf, type Reply, type Step, textOf } from '../../src/domain/conversation.ts';
import { PullhandError } from '../../src/domain/errors.ts';
import { formatDollars } from '../../src/domain/money.ts';
import { type Plan, type ResultOf, readResult } from '../../src/domain/results.ts';
import type { Run } from '../../src/domain/run.ts';
import { SANITIZER_VERSION } from '../../src/domain/sanitizer.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { replacePendingTasks } from '../../src/store/progress.ts';
import { getRun } from '../../src/store/runs.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Effects, Reasoned } from '../types.ts';
import { TOOL_DEFINITIONS } from './tools/index.ts';
import { describeInput } from './wording.ts';

/** A reply that is paid for outlasts a Postgres that is away for this long. */
const KEEP_REPLY = { retries: Number.POSITIVE_INFINITY, minTimeout: 200, maxTimeout: 5000, maxRetryTime: 10 * 60_000 };

function requireBudget({ turns, costUsd, settings }: Run): void {
  const { max_turns = 0, max_budget_usd } = settings ?? {};
  if (turns >= max_turns)
    throw new PullhandError('TurnLimitExceeded', `The run has made all of its ${max_turns} model calls.`);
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

export function reasonActivity({ db, conversations, model, spec }: Dependencies): Pick<Effects, 'reason'> {
  /** The stored reply of this step, or else a new one. Whatever writers have said meanwhile goes in first. */
  async function ensureReply(step: Step, key: string): Promise<Reply> {
    let [conversation, run, inputs] = await Promise.all([
      conversations.load(step),
      getRun(db, step.runId),
      inputsOf(db, step.runId),
    ]);
    if (!conversation.steps.has(key)) {
      requireBudget(run);
      const unseen = inputs.filter(
        ({ id, kind, text }) => !conversation.inputIds.includes(id) && (text || kind !== 'approval'),
      );
      if (unseen.length) {
        const inputIds = unseen.map(({ id }) => id);
        const messages = unseen.map((input) => ({ role: 'user' as const, text: describeInput(spec, input) }));
        await conversations.append(step, `${step.conversation}/heard/${inputIds[0]}`, {
          type: 'turn_input',
          messages,
          inputIds,
        });
        conversation = await conversations.load(step);
      }
      const labels = { run: run.id, repo: run.repo.fullName, stage: step.stage, ...(step.task && { task: step.task }) };
      const reply = await model.call({
        messages: conversation.messages,
        tools: TOOL_DEFINITIONS,
        labels,
        signal: cancellationSignal(),
      });
      await pRetry(() => conversations.append(step, key, { type: 'model_reply', reply }), KEEP_REPLY);
      conversation = await conversations.load(step);
    }
    const stored = conversation.steps.get(key);
    if (stored?.type !== 'model_reply') throw new Error(`Step ${key} holds no reply`);
    return stored.reply;
  }

  async function finish(step: Step, reply: Reply, key: string): Promise<Reasoned> {
    const { runId, stage, turn } = step;
    const reading = readResult(stage, textOf(reply.parts));
    if ('failure' in reading) {
      const text = spec.message('correction', { isCutOff: reply.isCutOff, problem: reading.failure.output });
      await conversations.append(step, `${key}/correction`, { type: 'turn_input', messages: [{ role: 'user', text }] });
      return { kind: 'invalid', failure: reading.failure };
    }

    const { files, leftOut } = await conversations.load(step);
    if (!files) throw new Error(`Conversation ${step.conversation} has no files`);
    const meta = { sanitizer: SANITIZER_VERSION };
    if (stage === 'plan') {
      const plan = reading.result as Plan;
      await saveArtifact(db, runId, 'plan', { ...plan, meta }, turn);
      await replacePendingTasks(db, runId, plan.tasks);
      return { kind: 'finished', files, tasks: plan.tasks.map(({ id }) => id) };
    }
    if (stage === 'review') {
      const review = reading.result as ResultOf<'review'>;
      await saveArtifact(db, runId, 'review', { ...review, meta }, turn);
      return { kind: 'finished', files, review: review.verdict };
    }
    await saveArtifact(
      db,
      runId,
      'build',
      { ...(reading.result as ResultOf<'build'>), task: step.task ?? '', leftOut, meta },
      turn,
    );
    return { kind: 'finished', files };
  }

  return {
    async reason(step) {
      const key = `${step.turn}/${step.execution}/reason`;
      const reply = await ensureReply(step, key);
      return callsOf(reply.parts).length ? { kind: 'calls' } : finish(step, reply, key);
    },
  };
}
