// Keeps Temporal's schedules in line with the default branch's settings.

import { wrongSettingsNotice } from '../../domain/comments/automations.ts';
import { type Failure, hasCode } from '../../domain/common/errors.ts';
import { DEFAULT_PIPELINE } from '../../domain/pipelines/pipelines.ts';
import type { Automation } from '../../domain/run/automations.ts';
import { sequenceOf } from '../../domain/run/custom-steps.ts';
import type { RepoRef } from '../../domain/run/run.ts';
import type { Pushed, TriggerOf } from '../../domain/thread/triggers.ts';
import type { RepoApi } from '../../github/app.ts';
import { ensureCommitComment } from '../../github/comments.ts';
import { isRefusal } from '../../github/errors.ts';
import { ensureIssue } from '../../github/issues.ts';
import { findValidSettings, readSettings } from '../../github/repository.ts';
import { once } from '../../store/idempotency.ts';
import { rememberRepo } from '../../store/repositories.ts';
import { deleteSchedule, listSchedules, saveSchedule } from '../../store/schedules.ts';
import type { DispatchDependencies } from './actions.ts';

export async function removeSchedules(
  { db, workflows }: DispatchDependencies,
  repoId: number,
  kept: string[] = [],
): Promise<void> {
  for (const schedule of await listSchedules(db, repoId)) {
    if (kept.includes(schedule.name)) continue;
    await workflows.unscheduleAutomation(schedule);
    await deleteSchedule(db, schedule);
  }
}

/** Returns the repository's automations. Wrong settings give none, and leave the schedules as they are. */
export async function syncSchedules(deps: DispatchDependencies, repo: RepoRef): Promise<Automation[]> {
  const { db, github, workflows } = deps;
  const settings = await findValidSettings(github.repo(repo));
  if (!settings) return [];
  const { automations = [] } = settings;
  const wanted = automations.flatMap(({ name, schedule }) =>
    schedule ? { repoId: repo.id, name, cron: schedule } : [],
  );
  await removeSchedules(
    deps,
    repo.id,
    wanted.map(({ name }) => name),
  );
  if (wanted.length) await rememberRepo(db, repo);
  const stored = await listSchedules(db, repo.id);
  for (const schedule of wanted) {
    if (stored.some(({ name, cron }) => name === schedule.name && cron === schedule.cron)) continue;
    await workflows.scheduleAutomation(schedule, schedule.cron);
    await saveSchedule(db, schedule);
  }
  return automations;
}

/**
 * Returns the error in the pushed settings, if any. It reads the pushed commit, since the branch may lag or have moved.
 */
async function findMistake(api: RepoApi, { sha }: Pushed): Promise<Failure | undefined> {
  try {
    const { steps, sequence } = await readSettings(api, undefined, sha);
    sequenceOf(DEFAULT_PIPELINE, steps, sequence);
    return undefined;
  } catch (error) {
    if (hasCode(error, 'InvalidConfig', 'InvalidStepSequence')) return error;
    throw error;
  }
}

async function tellIfWrong({ db, github }: DispatchDependencies, repo: RepoRef, pushed: Pushed): Promise<void> {
  const api = github.repo(repo);
  const error = await findMistake(api, pushed);
  if (!error) return;
  const { title, body } = wrongSettingsNotice(pushed, error);
  await once(db, { runId: null, activity: 'wrongSettings', input: [repo.id, pushed.sha] }, async (operation) => {
    try {
      await ensureCommitComment(api, pushed.sha, body, operation);
    } catch (refusal) {
      // A repository can have comments on commits turned off.
      if (!isRefusal(refusal, [403, 404, 410, 422])) throw refusal;
      await ensureIssue(api, title, body, operation);
    }
    return {};
  });
}

export async function onSettings(deps: DispatchDependencies, { repo, pushed }: TriggerOf<'settings'>): Promise<void> {
  if (deps.admission.limits.automationRunsPerDay) await syncSchedules(deps, repo);
  if (pushed) await tellIfWrong(deps, repo, pushed);
}
