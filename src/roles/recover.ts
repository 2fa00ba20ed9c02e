import type { Env } from '../config/env.ts';
import { StartupError } from '../domain/common/errors.ts';
import { SILENT } from '../domain/common/log.ts';
import { hasEnded } from '../domain/run/states.ts';
import type { Sql } from '../store/database.ts';
import { hasDivergedSince, newestEventAt, settledQuestionIds } from '../store/recovery.ts';
import { activeRunIds, findRun } from '../store/runs.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import type { RunWorkflows } from '../temporal/client.ts';
import { WorkflowSurvey } from '../temporal/survey.ts';
import { connectServices } from './connections.ts';
import { embedServices } from './embedded.ts';

const OUTCOMES = {
  resumes: 'resumes',
  ahead: 'fails, with a comment on its thread: Temporal is ahead of Postgres',
  forked: 'fails, with a comment on its thread: its tasks went too far for Temporal to catch up',
  lost: 'fails, with a comment on its thread: it is not open in Temporal',
  restarts: 'starts from the beginning',
  dropped: 'is dropped from Temporal: it is not open in Postgres',
};

type Outcome = keyof typeof OUTCOMES;

const WITH_ZONE = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[+-]\d\d:?\d\d)$/;

async function readBackupTime(db: Sql, written: string): Promise<number> {
  const time = WITH_ZONE.test(written) ? Date.parse(written) : Number.NaN;
  if (!(time <= Date.now()))
    throw new StartupError('TIME must be in the past and include a time zone, such as 2026-01-31T04:00:00Z.');
  const newest = await newestEventAt(db);
  // Allow a minute, since a backup takes a moment to begin. With a larger gap, healthy runs would seem to be ahead.
  if (newest && Date.parse(newest) > time + 60_000) {
    throw new StartupError(
      `Postgres has an event from ${newest}, so its backup is not from ${written}, or Pullhand has run since the restore. Nothing was changed.`,
    );
  }
  return time;
}

/**
 * Decides what happens to one run. A workflow that is behind Postgres can catch up, since each step first looks for its
 * stored result. One that is ahead depends on lost results, and is terminated. The `reconcile` schedule then ends the
 * runs that have no workflow.
 */
async function recoverRun(
  { db, workflows, survey }: { db: Sql; workflows: RunWorkflows; survey: WorkflowSurvey },
  runId: string,
  { workedAt, restoredTo }: { workedAt: number | undefined; restoredTo: number },
): Promise<Outcome> {
  const run = await findRun(db, runId);
  if (workedAt === undefined)
    return !run?.settings && (await workflows.stateOf(runId)) === 'unknown' ? 'restarts' : 'lost';
  const terminate = async (outcome: Outcome): Promise<Outcome> => {
    await survey.terminate(runId, 'It does not match the restored database.');
    return outcome;
  };
  if (!run || hasEnded(run.status)) return terminate('dropped');
  if (workedAt > restoredTo) return terminate('ahead');
  if (await hasDivergedSince(db, runId, workedAt)) return terminate('forked');
  for (const question of await settledQuestionIds(db, runId)) await workflows.signal(runId, { question });
  // If the run is already ending normally, this cancel changes nothing.
  if (run.closing) await workflows.cancel(runId);
  return 'resumes';
}

/** Makes Temporal agree with a Postgres that was restored to `backupTime`. No server or worker may be running. */
export async function runRecover(
  given: Env,
  backupTime: string,
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const env = given.with((await embedServices(given, lifetime, progress)).addresses);
  const { db, workflows, temporal } = await connectServices(env, SILENT, lifetime);
  const restoredTo = await readBackupTime(db, backupTime);
  const survey = new WorkflowSurvey(temporal);
  lifetime.defer(() => survey.close());

  const active = await activeRunIds(db);
  const open = await survey.openRuns(active);
  const runIds = new Set([...active, ...open.keys()]);
  for (const runId of runIds) {
    const outcome = await recoverRun({ db, workflows, survey }, runId, { workedAt: open.get(runId), restoredTo });
    console.log(`${runId} ${OUTCOMES[outcome]}`);
  }
  await workflows.triggerSchedule('reconcile');
  console.error(`${runIds.size} run(s) were open. Start the servers and workers now.`);
  return true;
}
