import type { HappeningOf, StoredDelivery } from '../../domain/happening.ts';
import { markUnreachable, rememberRepo } from '../../store/repositories.ts';
import { activeRuns } from '../../store/runs.ts';
import { activeRunOn, cancelRun, type Desk } from './desk.ts';
import { onPush } from './pushes.ts';
import { onBaseMoved, onCiFailed } from './repairs.ts';
import { utteranceOfComment, utteranceOfLabel, utteranceOfReview } from './utterance.ts';
import { hear } from './words.ts';

async function onClosed(desk: Desk, { repo, number, at }: HappeningOf<'closed'>): Promise<void> {
  const run = await activeRunOn(desk, repo, number);
  // A delivery can be late, and must not cancel what was asked for after the thread closed.
  if (run && (at === null || Date.parse(run.request.asOf.at) <= Date.parse(at))) await cancelRun(desk, run);
}

async function onAccessLost(desk: Desk, { installationId, repoIds }: HappeningOf<'access_lost'>): Promise<void> {
  for (const run of await activeRuns(desk.db, await markUnreachable(desk.db, installationId, repoIds)))
    await cancelRun(desk, run);
}

export async function dispatch(desk: Desk, delivery: StoredDelivery): Promise<void> {
  const { happening } = delivery;
  switch (happening.kind) {
    case 'comment':
      return hear(desk, utteranceOfComment(desk, { ...delivery, happening }));
    case 'label':
      return hear(desk, utteranceOfLabel({ ...delivery, happening }));
    case 'review':
      return hear(desk, await utteranceOfReview(desk, { ...delivery, happening }));
    case 'closed':
      return onClosed(desk, happening);
    case 'push':
      return onPush(desk, { ...delivery, happening });
    case 'base_moved':
      return onBaseMoved(desk, happening, delivery.attempts);
    case 'ci_failed':
      return onCiFailed(desk, happening);
    case 'access_lost':
      return onAccessLost(desk, happening);
    case 'repos_seen':
      for (const repo of happening.repos) await rememberRepo(desk.db, repo);
      return;
    case 'edit':
      // It is read from the inbox when a run gathers its context.
      return;
  }
}
