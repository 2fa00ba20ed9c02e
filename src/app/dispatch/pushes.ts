import { MAX_RESTARTS } from '../../domain/run/run.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { ownOpenPullsInto } from '../../github/pulls.ts';
import { findThread } from '../../github/threads.ts';
import { storeDelivery } from '../../store/inbox.ts';
import { hasOpenedPullsInto, staleRuns } from '../../store/runs.ts';
import { type DispatchDependencies, startRun } from './actions.ts';

/**
 * A push is handled a second time after this delay. Right after a push, GitHub may still give its old verdict on a
 * merge, and a pull request may be about to open.
 */
const RECHECK_SECONDS = 60;

export async function onPush(
  deps: DispatchDependencies,
  { key, deliveryId, trigger }: StoredDelivery<TriggerOf<'push'>>,
): Promise<void> {
  const { db } = deps;
  const { repo, branch } = trigger;
  const api = deps.github.repo(repo);
  for (const { id, issue, requester, request } of await staleRuns(db, repo.id, branch)) {
    if (request.restarts >= MAX_RESTARTS || !(await findThread(api, issue))?.isOpen) continue;
    await startRun(deps, {
      triggerKey: `restart:${id}`,
      repo,
      requester,
      request: { ...request, restarts: request.restarts + 1 },
    });
  }

  if (!(await hasOpenedPullsInto(db, repo.id, branch))) return;
  for (const number of await ownOpenPullsInto(api, branch)) {
    // Each pull request gets its own lane, since one may have to wait for its pull request's run.
    await storeDelivery(db, {
      key: `${key}:${number}`,
      lane: `conflict:${repo.id}:${number}`,
      deliveryId,
      trigger: { kind: 'base_moved', repo, number },
    });
  }
  if (trigger.isSecondLook) return;
  const recheckKey = `${key}:again`;
  await storeDelivery(
    db,
    { key: recheckKey, lane: recheckKey, deliveryId, trigger: { ...trigger, isSecondLook: true } },
    RECHECK_SECONDS,
  );
}
