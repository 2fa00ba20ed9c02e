import { changesFiles } from '../../domain/pipelines/pipelines.ts';
import {
  AUTOMATION,
  type AutomationRefusal,
  describeRefusal,
  readTask,
  requestOf,
  scheduledThread,
} from '../../domain/run/automations.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { getPull, ifClosed } from '../../github/pulls.ts';
import { canWrite, findValidSettings, getRepository } from '../../github/repository.ts';
import { findThread } from '../../github/threads.ts';
import { ensureAutomationRun, lastPullOf } from '../../store/automations.ts';
import { storeDelivery } from '../../store/inbox.ts';
import { type NewRun, runsAbout } from '../../store/runs.ts';
import {
  DeliveryNotReady,
  type DispatchDependencies,
  ensureStarted,
  requireNoActiveRun,
  resumeDelivery,
} from './actions.ts';
import { isListed } from './bots.ts';
import { syncSchedules } from './settings.ts';

/** Returns the limit that keeps the run from starting, if one does. */
export async function startAutomation(
  deps: DispatchDependencies,
  newRun: NewRun,
  stranger?: string,
): Promise<AutomationRefusal | undefined> {
  const { db, github, admission, log } = deps;
  const { repo, request } = newRun;
  const name = request.origin.automation ?? '';
  const closedPull = await ifClosed(github.repo(repo), await lastPullOf(db, { repoId: repo.id, name }));
  const limits = { perDay: admission.limits.automationRunsPerDay, closedPull, stranger };
  const outcome = await ensureAutomationRun(db, newRun, limits);
  if (!outcome) throw new DeliveryNotReady('another run is active on the thread');
  if ('reason' in outcome) {
    log.info({ repo: repo.fullName, automation: name }, `An automation did not start. ${describeRefusal(outcome)}`);
    return outcome;
  }
  await ensureStarted(deps, outcome);
  log.info({ runId: outcome.id, repo: repo.fullName, automation: name }, 'A run started');
  return undefined;
}

export async function onScheduled(
  deps: DispatchDependencies,
  { id, key, trigger: { repo, name, at } }: StoredDelivery<TriggerOf<'scheduled'>>,
): Promise<void> {
  const automations = await syncSchedules(deps, repo);
  const automation = automations.find((each) => each.name === name && each.schedule);
  if (!automation) return;
  const place = { thread: scheduledThread(name, deps.github.login), asOf: { at, inboxId: id }, mayChange: true };
  await startAutomation(deps, { triggerKey: key, repo, request: requestOf(automation, place) });
}

/** Queues a newly opened thread for automations, in a separate lane so that reading the settings delays no comment. */
export async function noteOpened(
  { db, github, admission }: DispatchDependencies,
  { key, deliveryId, trigger }: StoredDelivery<TriggerOf<'comment'>>,
): Promise<void> {
  const { repo, thread, author, isBot, at, commentId, isEdited } = trigger;
  if (commentId !== undefined || isEdited || author === github.login || !admission.limits.automationRunsPerDay) return;
  await storeDelivery(db, {
    key: `${key}:opened`,
    lane: `opened:${repo.id}:${thread.number}`,
    deliveryId,
    trigger: { kind: 'opened', repo, thread, author, isBot, at },
  });
}

/** Whether an automation could change code on this thread. A pull request's branch must be one that it may write. */
async function isWritable({ github }: DispatchDependencies, { repo, thread }: TriggerOf<'opened'>): Promise<boolean> {
  const api = github.repo(repo);
  if (!thread.isPull) return true;
  const [{ isFromFork, head }, { defaultBranch }] = await Promise.all([
    getPull(api, thread.number),
    getRepository(api),
  ]);
  return !isFromFork && head !== defaultBranch;
}

export async function onOpened(
  deps: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'opened'>>,
): Promise<void> {
  const { db } = deps;
  const { repo, thread, author, isBot, at } = trigger;
  const api = deps.github.repo(repo);
  const isTaken = async (): Promise<boolean> =>
    !thread.isPull &&
    (await runsAbout(db, repo.id, thread.number)).some(({ origin }) => origin.requester !== AUTOMATION);
  if (await isTaken()) return;
  const settings = await findValidSettings(api);
  if (!settings || (isBot && !isListed(settings, author))) return;
  const event = thread.isPull ? 'pull_request_opened' : 'issue_opened';

  for (const automation of settings.automations?.filter(({ on }) => on === event) ?? []) {
    const triggerKey = `${key}:${automation.name}`;
    if (await resumeDelivery(deps, triggerKey)) continue;
    await requireNoActiveRun(deps, repo, thread.number);
    const now = await findThread(api, thread.number);
    if (!now?.isOpen || now.isLocked || (await isTaken())) return;
    const place = { thread, asOf: { at, inboxId: id, commentId: 0 } };
    const isWriter = !isBot && (await canWrite(api, author));
    const stranger = isWriter || isBot ? undefined : author;
    const start = (mayChange: boolean): Promise<AutomationRefusal | undefined> =>
      startAutomation(deps, { triggerKey, repo, request: requestOf(automation, { ...place, mayChange }) }, stranger);
    if (isWriter && (await isWritable(deps, trigger)) && !(await start(true))) continue;
    // A comment-only run is allowed even while the automation has a pull request, but cannot stand in for a command
    // that changes files.
    const { pipeline } = readTask(automation.task);
    if (!pipeline || !changesFiles(pipeline)) await start(false);
  }
}
