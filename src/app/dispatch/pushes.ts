import { isAutomatic, restartRequest } from '../../domain/run/request.ts';
import { MAX_RESTARTS, NO_THREAD, type RepoRef } from '../../domain/run/run.ts';
import { type StoredDelivery, settingsLane, type TriggerOf } from '../../domain/thread/triggers.ts';
import { openPullsInto } from '../../github/pulls.ts';
import { findThread } from '../../github/threads.ts';
import { storeDelivery } from '../../store/inbox.ts';
import { reproducedIssues } from '../../store/reproductions.ts';
import { hasOpenedPullsInto, hasPushedTo, staleRuns } from '../../store/runs.ts';
import { type DispatchDependencies, startRun } from './actions.ts';
import { startAutomation } from './automations.ts';

/**
 * A push is handled a second time after this delay. Right after a push, GitHub may still give its old verdict on a
 * merge or the old settings, and a pull request may be about to open.
 */
const RECHECK_SECONDS = 60;

/** Returns Pullhand's own pull requests, and the bots' that it has pushed to, which those bots no longer rebase. */
async function tendedPulls({ db, github }: DispatchDependencies, repo: RepoRef, base: string): Promise<number[]> {
  const tended: number[] = [];
  for (const { number, author } of await openPullsInto(github.repo(repo), base))
    if (author === github.login || (author.endsWith('[bot]') && (await hasPushedTo(db, repo.id, number))))
      tended.push(number);
  return tended;
}

export async function onPush(
  deps: DispatchDependencies,
  { key, deliveryId, trigger }: StoredDelivery<TriggerOf<'push'>>,
): Promise<void> {
  const { db } = deps;
  const { repo, branch, isDefault, toSettings, isSecondLook } = trigger;
  const api = deps.github.repo(repo);
  if (toSettings) {
    const settings = { kind: 'settings', repo, pushed: isSecondLook ? undefined : toSettings } as const;
    await storeDelivery(db, { key: `${key}:settings`, lane: settingsLane(repo.id), deliveryId, trigger: settings });
  }
  if (isDefault && !isSecondLook && (await reproducedIssues(db, repo.id)).length)
    await storeDelivery(db, {
      key: `${key}:recheck`,
      lane: `recheck:${repo.id}:default`,
      deliveryId,
      trigger: { kind: 'recheck', repo },
    });
  for (const stale of await staleRuns(db, repo.id, branch)) {
    const { id, issue, input } = stale;
    if (input.restarts >= MAX_RESTARTS) continue;
    if (issue !== NO_THREAD && !(await findThread(api, issue))?.isOpen) continue;
    const again = { triggerKey: `restart:${id}`, repo, request: restartRequest(stale, 'base_moved') };
    if (isAutomatic(stale)) await startAutomation(deps, again);
    else if (issue !== NO_THREAD) await startRun(deps, again);
  }

  const hasPulls = await hasOpenedPullsInto(db, repo.id, branch);
  for (const number of hasPulls ? await tendedPulls(deps, repo, branch) : []) {
    // Each pull request gets its own lane, since one may have to wait for its pull request's run.
    await storeDelivery(db, {
      key: `${key}:${number}`,
      lane: `conflict:${repo.id}:${number}`,
      deliveryId,
      trigger: { kind: 'base_moved', repo, number },
    });
  }
  if (isSecondLook || !(hasPulls || toSettings)) return;
  const recheckKey = `${key}:again`;
  await storeDelivery(
    db,
    { key: recheckKey, lane: recheckKey, deliveryId, trigger: { ...trigger, isSecondLook: true } },
    RECHECK_SECONDS,
  );
}
