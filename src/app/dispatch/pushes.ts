import { MAX_RESTARTS } from '../../domain/run/run.ts';
import type { HappeningOf, StoredDelivery } from '../../domain/thread/happening.ts';
import { ownOpenPullsInto } from '../../github/pulls.ts';
import { findThread } from '../../github/threads.ts';
import { storeDelivery } from '../../store/inbox.ts';
import { hasOpenedPullsInto, staleRuns } from '../../store/runs.ts';
import { type Desk, startRun } from './desk.ts';

/** Right after a push, GitHub may still give its old verdict on a merge, and a pull request may be about to open. */
const SECOND_LOOK_SECONDS = 60;

export async function onPush(
  desk: Desk,
  { key, deliveryId, happening }: StoredDelivery<HappeningOf<'push'>>,
): Promise<void> {
  const { db } = desk;
  const { repo, branch } = happening;
  const api = desk.github.repo(repo);
  for (const { id, issue, requester, request } of await staleRuns(db, repo.id, branch)) {
    if (request.restarts >= MAX_RESTARTS || !(await findThread(api, issue))?.isOpen) continue;
    await startRun(desk, {
      triggerKey: `restart:${id}`,
      repo,
      requester,
      request: { ...request, restarts: request.restarts + 1 },
    });
  }

  if (!(await hasOpenedPullsInto(db, repo.id, branch))) return;
  for (const number of await ownOpenPullsInto(api, branch)) {
    // A lane for each, since one may have to wait for its pull request's run.
    await storeDelivery(db, {
      key: `${key}:${number}`,
      lane: `conflict:${repo.id}:${number}`,
      deliveryId,
      happening: { kind: 'base_moved', repo, number },
    });
  }
  if (happening.isSecondLook) return;
  const again = `${key}:again`;
  await storeDelivery(
    db,
    { key: again, lane: again, deliveryId, happening: { ...happening, isSecondLook: true } },
    SECOND_LOOK_SECONDS,
  );
}
