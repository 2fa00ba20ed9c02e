import { randomUUID } from 'node:crypto';
import type { Context } from 'hono';
import { howToAddress } from '../domain/comments/notes.ts';
import type { Run } from '../domain/run/run.ts';
import { hasEnded } from '../domain/run/states.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import { routeAnswer } from '../domain/thread/addressing.ts';
import { type TriggerOf, threadLane } from '../domain/thread/triggers.ts';
import type { Sql } from '../store/database.ts';
import { storeDelivery } from '../store/inbox.ts';
import { openQuestionsOf } from '../store/questions.ts';
import { tasksOf } from '../store/tasks.ts';
import { digestOf } from '../system/digest.ts';
import { callerOf } from './caller.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, badRequest, type Handlers } from './routing.ts';

type ApiRequest = Pick<TriggerOf<'order'>, 'command' | 'question' | 'author' | 'steers'> & { text?: string };

/**
 * Stores an API request in the inbox, like a webhook, so that it keeps its place among the thread's comments and
 * outlasts an outage. Its stored kind is `order`.
 */
export function storeApiRequest(
  sql: Sql,
  { id, repo, issue }: Run,
  request: ApiRequest,
  given?: string,
): Promise<void> {
  // A request counts once if it is repeated for the same question, or with the same `given` key.
  const isRepeatable = request.question !== undefined || given !== undefined;
  const key = `api:${isRepeatable ? digestOf({ id, given, ...request }) : randomUUID()}`;
  const trigger = { kind: 'order', repo, runId: id, text: '', ...request, at: new Date().toISOString() } as const;
  return storeDelivery(sql, { key, deliveryId: key, lane: threadLane(repo.id, issue), trigger });
}

async function requireApplicable(
  sql: Sql,
  run: Run,
  { command, question, steers, text = '' }: ApiRequest,
): Promise<void> {
  if (steers && question !== undefined) throw badRequest('Give question or steers, and not both.');
  if (hasEnded(run.status))
    throw new ApiError(409, 'RunEnded', `The run has ended as ${run.status}. Retry it, or start another.`);
  const open = await openQuestionsOf(sql, run.id);
  if (command === 'approve' && open.every(({ content }) => content.kind === 'question'))
    throw new ApiError(
      409,
      'NothingToApprove',
      'The run is not waiting for approval. If it has a question, send the answer as input.',
    );
  if (question !== undefined && !open.some(({ id }) => id === question))
    throw new ApiError(
      409,
      'QuestionClosed',
      `Question ${question} is not open. ${command ? 'Read the run again.' : 'To steer the run, send the text without `question`.'}`,
    );
  if (command || steers || question !== undefined) return;
  const unanswered = open.filter(({ isAnswered }) => !isAnswered);
  const taskIds = (await tasksOf(sql, run.id)).map(({ id }) => id);
  if (routeAnswer(text, unanswered, taskIds).kind === 'unclear')
    throw new ApiError(409, 'UnclearAnswer', howToAddress(unanswered));
}

export function runRequestHandlers({
  db,
  onStored,
}: ApiDependencies): Pick<Handlers, 'sendInput' | 'approveRun' | 'cancelRun'> {
  async function submit(c: Context, id: string, request: ApiRequest): Promise<{ accepted: boolean }> {
    const run = await requireRun(db, id);
    await requireApplicable(db, run, request);
    const { login, isOperator } = callerOf(c);
    await storeApiRequest(
      db,
      run,
      isOperator ? request : { ...request, author: login },
      c.req.header('idempotency-key'),
    );
    onStored();
    return { accepted: true };
  }
  return {
    sendInput: ({ params, body }, c) => submit(c, params.id, { ...body, text: withoutInvisibles(body.text).trim() }),
    approveRun: ({ params, query }, c) => submit(c, params.id, { command: 'approve', ...query }),
    cancelRun: ({ params }, c) => submit(c, params.id, { command: 'cancel' }),
  };
}
