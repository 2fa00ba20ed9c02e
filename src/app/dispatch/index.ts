import { isServed } from '../../domain/run/admission.ts';
import type { Happening, HappeningOf, StoredDelivery } from '../../domain/thread/happening.ts';
import { remember, subjectOf } from '../../store/memories.ts';
import { setPullOutcome } from '../../store/record.ts';
import { markUnreachable, rememberRepo } from '../../store/repositories.ts';
import { activeRuns, runsThatOpened } from '../../store/runs.ts';
import { lastBuilds } from '../../store/standing.ts';
import { activeRunOn, cancelRun, type Desk } from './desk.ts';
import { onEcho } from './echoes.ts';
import { onPush } from './pushes.ts';
import { onBaseMoved, onCiFailed } from './repairs.ts';
import { utteranceOfComment, utteranceOfLabel, utteranceOfReview } from './utterance.ts';
import { hear, onOrder } from './words.ts';

async function onClosed(desk: Desk, { repo, number, at, isMerged }: HappeningOf<'closed'>): Promise<void> {
  for (const origin of await runsThatOpened(desk.db, repo.id, [number], [])) {
    const title = (await lastBuilds(desk.db, origin.id)).at(-1)?.title;
    await setPullOutcome(desk.db, origin.id, isMerged ? 'merged' : 'closed');
    await remember(
      desk.db,
      origin,
      'outcome',
      `Pull request #${number}, "${title}", for ${subjectOf(origin)}, was ${isMerged ? 'merged' : 'closed without being merged'}.`,
    );
  }
  const run = await activeRunOn(desk, repo, number);
  // A delivery can be late, and must not cancel what was asked for after the thread closed.
  if (run && (at === null || Date.parse(run.request.asOf.at) <= Date.parse(at))) await cancelRun(desk, run);
}

async function onAccessLost(desk: Desk, { installationId, repoIds }: HappeningOf<'access_lost'>): Promise<void> {
  for (const run of await activeRuns(desk.db, await markUnreachable(desk.db, installationId, repoIds)))
    await cancelRun(desk, run);
}

const SPENDING = ['comment', 'label', 'review', 'push', 'base_moved', 'ci_failed'] as const;
const canSpend = (happening: Happening): happening is HappeningOf<(typeof SPENDING)[number]> =>
  SPENDING.some((kind) => kind === happening.kind);

export async function dispatch(desk: Desk, delivery: StoredDelivery): Promise<void> {
  const { happening } = delivery;
  if (canSpend(happening) && !isServed(desk.admission.limits, happening.repo.fullName)) {
    return desk.log.info({ repo: happening.repo.fullName }, 'Its owner is not in PULLHAND_ALLOWED_OWNERS');
  }
  switch (happening.kind) {
    case 'order':
      return onOrder(desk, { ...delivery, happening });
    case 'comment':
      return hear(desk, utteranceOfComment(desk, { ...delivery, happening }));
    case 'label':
      return hear(desk, utteranceOfLabel({ ...delivery, happening }));
    case 'review':
      return hear(desk, await utteranceOfReview(desk, { ...delivery, happening }));
    case 'echo':
      return onEcho(desk, { ...delivery, happening });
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
