import { isServed } from '../../domain/run/admission.ts';
import type { RepoRef } from '../../domain/run/run.ts';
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

async function onReposSeen({ db }: Desk, { repos }: HappeningOf<'repos_seen'>): Promise<void> {
  for (const repo of repos) await rememberRepo(db, repo);
}

interface Trigger<Kind extends Happening['kind']> {
  /** It can start a run or give one more work, so it counts only for the owners that the operator serves. */
  canSpend: HappeningOf<Kind> extends { repo: RepoRef } ? boolean : false;
  handle(desk: Desk, delivery: StoredDelivery<HappeningOf<Kind>>): Promise<void>;
}

const TRIGGERS: { [Kind in Happening['kind']]: Trigger<Kind> } = {
  comment: { canSpend: true, handle: (desk, delivery) => hear(desk, utteranceOfComment(desk, delivery)) },
  label: { canSpend: true, handle: (desk, delivery) => hear(desk, utteranceOfLabel(delivery)) },
  review: { canSpend: true, handle: async (desk, delivery) => hear(desk, await utteranceOfReview(desk, delivery)) },
  push: { canSpend: true, handle: onPush },
  base_moved: { canSpend: true, handle: (desk, { happening, attempts }) => onBaseMoved(desk, happening, attempts) },
  ci_failed: { canSpend: true, handle: (desk, { happening }) => onCiFailed(desk, happening) },
  // The API has checked the owner before it stored the order.
  order: { canSpend: false, handle: onOrder },
  echo: { canSpend: false, handle: onEcho },
  closed: { canSpend: false, handle: (desk, { happening }) => onClosed(desk, happening) },
  access_lost: { canSpend: false, handle: (desk, { happening }) => onAccessLost(desk, happening) },
  repos_seen: { canSpend: false, handle: (desk, { happening }) => onReposSeen(desk, happening) },
  // An edit is read from the inbox when a run gathers its context.
  edit: { canSpend: false, handle: async () => {} },
};

export async function dispatch(desk: Desk, delivery: StoredDelivery): Promise<void> {
  const { happening } = delivery;
  const { canSpend, handle } = TRIGGERS[happening.kind] as Trigger<Happening['kind']>;
  const repo = 'repo' in happening ? happening.repo.fullName : undefined;
  if (canSpend && repo && !isServed(desk.admission.limits, repo))
    return desk.log.info({ repo }, 'Its owner is not in PULLHAND_ALLOWED_OWNERS');
  await handle(desk, delivery);
}
