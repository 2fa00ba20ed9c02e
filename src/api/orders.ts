import { randomUUID } from 'node:crypto';
import { type HappeningOf, threadLane } from '../domain/happening.ts';
import type { Run } from '../domain/run.ts';
import { hasEnded } from '../domain/states.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import type { Sql } from '../store/database.ts';
import { storeDelivery } from '../store/inbox.ts';
import { findOpenQuestion } from '../store/questions.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, type Handlers } from './routing.ts';

type Command = HappeningOf<'order'>['command'];

/** Orders take the way of webhooks, so they keep their place among the thread's comments and outlast an outage. */
export function storeOrder(sql: Sql, { id, repo, issue }: Run, command: Command, text = ''): Promise<void> {
  const key = `api:${randomUUID()}`;
  const happening = { kind: 'order', repo, runId: id, command, text, at: new Date().toISOString() } as const;
  return storeDelivery(sql, { key, deliveryId: key, lane: threadLane(repo.id, issue), happening });
}

export function orderHandlers({
  db,
  onStored,
}: ApiDependencies): Pick<Handlers, 'sendInput' | 'approveRun' | 'cancelRun'> {
  async function order(id: string, command: Command, text?: string): Promise<{ accepted: boolean }> {
    const run = await requireRun(db, id);
    if (hasEnded(run.status))
      throw new ApiError(409, 'RunEnded', `The run has ended as ${run.status}. Retry it, or start another.`);
    if (command === 'approve' && ((await findOpenQuestion(db, id))?.content.kind ?? 'question') === 'question') {
      throw new ApiError(
        409,
        'NothingToApprove',
        'The run waits for no approval. If it has a question, send the answer as input.',
      );
    }
    await storeOrder(db, run, command, text);
    onStored();
    return { accepted: true };
  }
  return {
    sendInput: ({ params, body }) => order(params.id, undefined, withoutInvisibles(body.text).trim()),
    approveRun: ({ params }) => order(params.id, 'approve'),
    cancelRun: ({ params }) => order(params.id, 'cancel'),
  };
}
