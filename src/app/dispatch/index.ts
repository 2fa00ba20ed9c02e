import { hasCode } from '../../domain/common/errors.ts';
import { isServed } from '../../domain/run/admission.ts';
import type { RepoRef } from '../../domain/run/run.ts';
import type { StoredDelivery, Trigger, TriggerOf } from '../../domain/thread/triggers.ts';
import { storeDelivery } from '../../store/inbox.ts';
import { markUnreachable, rememberRepo } from '../../store/repositories.ts';
import { activeRuns } from '../../store/runs.ts';
import { cancelRun, type DispatchDependencies } from './actions.ts';
import { onApiRequest } from './api-requests.ts';
import { noteOpened, onOpened, onScheduled } from './automations.ts';
import { onClosed, onReopened } from './closed.ts';
import { onMarkedComment } from './duplicate-comments.ts';
import { onEdit } from './edits.ts';
import { handleMessage } from './messages.ts';
import { onPullSettled, onPullUpdated, onRerun } from './pull-updates.ts';
import { onPush } from './pushes.ts';
import { onBaseMoved, onCiFailed } from './repairs.ts';
import { onRecheck } from './reproductions.ts';
import { onSettings, removeSchedules } from './settings.ts';
import { messageFromComment, messageFromLabel, messageFromReview } from './thread-message.ts';

async function onAccessLost(
  deps: DispatchDependencies,
  { installationId, repoIds, isSuspended }: TriggerOf<'access_lost'>,
): Promise<void> {
  const lost = await markUnreachable(deps.db, installationId, repoIds);
  for (const run of await activeRuns(deps.db, lost)) await cancelRun(deps, run);
  for (const repoId of isSuspended ? [] : lost) await removeSchedules(deps, repoId);
}

/**
 * Spaces out the reads of settings to spare the rate limit, since an App may be installed on thousands of repositories.
 */
const SECONDS_BETWEEN_REPOS = 10;

async function onReposSeen(
  { db }: DispatchDependencies,
  { key, deliveryId, trigger: { repos } }: StoredDelivery<TriggerOf<'repos_seen'>>,
): Promise<void> {
  for (const [index, repo] of repos.entries()) {
    await rememberRepo(db, repo);
    const own = `${key}:settings:${repo.id}`;
    await storeDelivery(
      db,
      { key: own, lane: own, deliveryId, trigger: { kind: 'settings', repo } },
      index * SECONDS_BETWEEN_REPOS,
    );
  }
}

async function onComment(deps: DispatchDependencies, delivery: StoredDelivery<TriggerOf<'comment'>>): Promise<void> {
  const { isBot, thread, commentId } = delivery.trigger;
  // Ignore mentions in the body of a bot's pull request: it often quotes release notes, which anyone may have written.
  const isQuoting = isBot && thread.isPull && commentId === undefined;
  if (!isQuoting) await handleMessage(deps, messageFromComment(deps, delivery));
  await noteOpened(deps, delivery);
}

interface TriggerDefinition<Kind extends Trigger['kind']> {
  /** The trigger can start a run or give one more work, so it counts only for the owners that the operator serves. */
  canSpend: TriggerOf<Kind> extends { repo: RepoRef } ? boolean : false;
  /** No person asked for this trigger, so it is dropped without an error if the App has lost access. */
  isUnasked?: true;
  handle(deps: DispatchDependencies, delivery: StoredDelivery<TriggerOf<Kind>>): Promise<void>;
}

const TRIGGERS: { [Kind in Trigger['kind']]: TriggerDefinition<Kind> } = {
  comment: { canSpend: true, handle: onComment },
  label: { canSpend: true, handle: (deps, delivery) => handleMessage(deps, messageFromLabel(delivery)) },
  review: {
    canSpend: true,
    handle: async (deps, delivery) => handleMessage(deps, await messageFromReview(deps, delivery)),
  },
  push: { canSpend: true, handle: onPush },
  settings: { canSpend: true, isUnasked: true, handle: (deps, { trigger }) => onSettings(deps, trigger) },
  opened: { canSpend: true, isUnasked: true, handle: onOpened },
  pull_updated: { canSpend: true, isUnasked: true, handle: onPullUpdated },
  pull_settled: { canSpend: true, isUnasked: true, handle: onPullSettled },
  recheck: { canSpend: true, isUnasked: true, handle: onRecheck },
  rerun: { canSpend: true, handle: onRerun },
  scheduled: { canSpend: true, isUnasked: true, handle: onScheduled },
  base_moved: { canSpend: true, handle: (deps, { trigger, attempts }) => onBaseMoved(deps, trigger, attempts) },
  ci_failed: { canSpend: true, isUnasked: true, handle: (deps, { trigger }) => onCiFailed(deps, trigger) },
  // The API has checked the owner before it stored the request.
  order: { canSpend: false, handle: onApiRequest },
  echo: { canSpend: false, handle: onMarkedComment },
  closed: { canSpend: false, handle: (deps, { trigger }) => onClosed(deps, trigger) },
  reopened: { canSpend: false, handle: (deps, { trigger }) => onReopened(deps, trigger) },
  access_lost: { canSpend: false, handle: (deps, { trigger }) => onAccessLost(deps, trigger) },
  repos_seen: { canSpend: false, handle: onReposSeen },
  edit: { canSpend: true, handle: onEdit },
};

export async function dispatch(deps: DispatchDependencies, delivery: StoredDelivery): Promise<void> {
  const { trigger } = delivery;
  const { canSpend, isUnasked, handle } = TRIGGERS[trigger.kind] as TriggerDefinition<Trigger['kind']>;
  const repo = 'repo' in trigger ? trigger.repo.fullName : undefined;
  if (canSpend && repo && !isServed(deps.admission.limits, repo))
    return deps.log.info({ repo }, 'Its owner is not in PULLHAND_ALLOWED_OWNERS');
  try {
    await handle(deps, delivery);
  } catch (error) {
    if (!isUnasked || !hasCode(error, 'RepoNotOnboarded')) throw error;
    deps.log.info({ repo }, 'The App has no access to the repository');
  }
}
