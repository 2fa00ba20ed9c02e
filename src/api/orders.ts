import { randomUUID } from 'node:crypto';
import { howToAddress } from '../domain/comments/notices.ts';
import type { Run } from '../domain/run/run.ts';
import { hasEnded } from '../domain/run/states.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import { routeAnswer } from '../domain/thread/addressing.ts';
import { type TriggerOf, threadLane } from '../domain/thread/triggers.ts';
import type { Sql } from '../store/database.ts';
import { storeDelivery } from '../store/inbox.ts';
import { openQuestionsOf } from '../store/questions.ts';
import { tasksOf } from '../store/tasks.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, type Handlers } from './routing.ts';

type Order = Pick<TriggerOf<'order'>, 'command' | 'question'> & { text?: string };

/** Orders take the way of webhooks, so they keep their place among the thread's comments and outlast an outage. */
export function storeOrder(sql: Sql, { id, repo, issue }: Run, order: Order): Promise<void> {
  const key = `api:${randomUUID()}`;
  const trigger = { kind: 'order', repo, runId: id, text: '', ...order, at: new Date().toISOString() } as const;
  return storeDelivery(sql, { key, deliveryId: key, lane: threadLane(repo.id, issue), trigger });
}

async function requireFitting(sql: Sql, run: Run, { command, question, text = '' }: Order): Promise<void> {
  if (hasEnded(run.status))
    throw new ApiError(409, 'RunEnded', `The run has ended as ${run.status}. Retry it, or start another.`);
  const open = await openQuestionsOf(sql, run.id);
  if (command === 'approve' && open.every(({ content }) => content.kind === 'question'))
    throw new ApiError(
      409,
      'NothingToApprove',
      'The run waits for no approval. If it has a question, send the answer as input.',
    );
  if (question !== undefined && !open.some(({ id }) => id === question))
    throw new ApiError(
      409,
      'QuestionClosed',
      `Question ${question} is not open. Send the text without it, to steer the run.`,
    );
  if (command || question !== undefined) return;
  const unanswered = open.filter(({ isAnswered }) => !isAnswered);
  const taskIds = (await tasksOf(sql, run.id)).map(({ id }) => id);
  if (routeAnswer(text, unanswered, taskIds).kind === 'unclear')
    throw new ApiError(409, 'UnclearAnswer', howToAddress(unanswered));
}

export function orderHandlers({
  db,
  onStored,
}: ApiDependencies): Pick<Handlers, 'sendInput' | 'approveRun' | 'cancelRun'> {
  async function place(id: string, order: Order): Promise<{ accepted: boolean }> {
    const run = await requireRun(db, id);
    await requireFitting(db, run, order);
    await storeOrder(db, run, order);
    onStored();
    return { accepted: true };
  }
  return {
    sendInput: ({ params, body }) => place(params.id, { ...body, text: withoutInvisibles(body.text).trim() }),
    approveRun: ({ params }) => place(params.id, { command: 'approve' }),
    cancelRun: ({ params }) => place(params.id, { command: 'cancel' }),
  };
}
