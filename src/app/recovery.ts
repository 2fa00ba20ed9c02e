import { failureComment } from '../domain/comments/notices.ts';
import type { Ending } from '../domain/run.ts';
import { hasEnded } from '../domain/states.ts';
import { missedDeliveries, redeliver } from '../github/deliveries.ts';
import { beginEnding, endRun } from '../store/endings.ts';
import { activeRunIds, getRun } from '../store/runs.ts';
import { type Desk, ensureStarted, say } from './dispatch/desk.ts';

const PERIOD_MS = 5 * 60_000;
/** GitHub keeps deliveries for three days, and can be some minutes late in listing one. */
const LOOK_BACK_MS = { first: 3 * 86_400_000, later: 3_600_000 };
const MIN_AGE_SECONDS = 60;

/** GitHub never sends a failed webhook again by itself. */
export async function askForMissedDeliveries({ github, log }: Desk, sinceMs: number): Promise<void> {
  const ids = await missedDeliveries(github, sinceMs);
  for (const id of ids) await redeliver(github, id);
  if (ids.length) log.info({ count: ids.length }, 'Asked GitHub for deliveries that never arrived');
}

/** A run whose workflow was terminated, or lost with Temporal's data, would otherwise hold its thread for ever. */
export async function endOrphanedRuns(desk: Desk, minAgeSeconds = MIN_AGE_SECONDS): Promise<void> {
  const { db, workflows, github, log } = desk;
  for (const runId of await activeRunIds(db, minAgeSeconds)) {
    const state = await workflows.stateOf(runId);
    // Read after the state: a workflow ends its run before it closes.
    const run = state === 'running' ? undefined : await getRun(db, runId);
    if (!run || hasEnded(run.status)) continue;
    if (state === 'unknown' && run.status === 'pending') {
      await ensureStarted(desk, run);
      continue;
    }
    const failure = { code: 'InternalError', message: "The run's workflow is gone from Temporal." } as const;
    const ending: Ending = { status: 'failed', failure };
    await beginEnding(db, runId, ending);
    await say(
      desk,
      { repo: run.repo, number: run.issue, key: `orphan:${runId}` },
      failureComment(run, failure, github),
    ).catch((error: unknown) => log.warn({ err: error, runId }, 'The end of a run could not be reported'));
    await endRun(db, runId, ending);
  }
}

/** Looks now, and every five minutes, for what has fallen between GitHub, Postgres and Temporal. Gives its stop. */
export function startRecovery(desk: Desk): () => void {
  let sinceMs = Date.now() - LOOK_BACK_MS.first;
  async function look(): Promise<void> {
    const began = Date.now();
    const results = await Promise.allSettled([askForMissedDeliveries(desk, sinceMs), endOrphanedRuns(desk)]);
    if (results[0].status === 'fulfilled') sinceMs = began - LOOK_BACK_MS.later;
    for (const result of results)
      if (result.status === 'rejected') desk.log.warn({ err: result.reason }, 'A recovery sweep failed');
  }
  void look();
  const timer = setInterval(look, PERIOD_MS);
  return () => clearInterval(timer);
}
