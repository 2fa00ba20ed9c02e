import { randomInt } from 'node:crypto';
import { failureComment } from '../src/domain/comments/notices.ts';
import type { Failure } from '../src/domain/common/errors.ts';
import { hasEnded } from '../src/domain/run/states.ts';
import { addToCounters } from '../src/store/counters.ts';
import { failRun } from '../src/store/endings.ts';
import { runsWithSlot, withQueue } from '../src/store/queue.ts';
import { deleteOldRows } from '../src/store/retention.ts';
import { activeRunIds, getRun } from '../src/store/runs.ts';
import { pruneDisk } from '../src/workspace/disk-cleanup.ts';
import { admitQueued, holderOf } from './admission.ts';
import type { Dependencies } from './dependencies.ts';
import { canPost, post } from './thread/post.ts';
import type { HousekeepingActivities } from './types.ts';

const WORKFLOW_GONE: Failure = {
  code: 'InternalError',
  message: "The run's workflow is gone from Temporal.",
  retryable: true,
};

/** Temporal's list may be wrong, so each round asks about this many runs whatever it says. */
const SPOT_CHECKS = 100;

/** Asking Temporal about thousands of waiting runs, one by one, would slow those that work. */
export async function runsToAskAbout(
  { workflows, log }: Pick<Dependencies, 'workflows' | 'log'>,
  active: string[],
): Promise<string[]> {
  if (active.length <= SPOT_CHECKS) return active;
  const listed = await workflows.listedRunIds().catch((error: unknown) => {
    log.warn({ err: error }, 'Temporal could not list the open runs, so it is asked about each');
    return new Set<string>();
  });
  const first = randomInt(active.length);
  return active.filter((id, index) => !listed.has(id) || (first + index) % active.length < SPOT_CHECKS);
}

export function housekeepingActivities(deps: Dependencies): Omit<HousekeepingActivities, 'restoreSchedules'> {
  const { db, workflows, admission, github, log } = deps;
  return {
    /** A run whose workflow was terminated, or lost with Temporal's data, would otherwise hold its thread for ever. */
    async endOrphanedRuns() {
      for (const runId of await runsToAskAbout(deps, await activeRunIds(db))) {
        const state = await workflows.stateOf(runId);
        // Read after the state: a workflow ends its run before it closes.
        const run = state === 'running' ? undefined : await getRun(db, runId);
        if (!run || hasEnded(run.status)) continue;
        // A run that has not gathered its context can simply be started, whether its workflow is lost or not yet
        // started.
        if (state === 'unknown' && !run.settings) {
          await workflows.start({ runId });
          continue;
        }
        // The workflow may have started, and gathered its context, between the two reads above.
        if (state === 'unknown' && (await workflows.stateOf(runId)) !== state) continue;
        const body = failureComment(run, WORKFLOW_GONE, github.main);
        if (await canPost(deps, run))
          await post(deps, run, { name: 'failure', body }).catch((error: unknown) =>
            log.warn({ err: error, runId }, 'The end of a run could not be reported'),
          );
        await failRun(db, runId, WORKFLOW_GONE);
        await addToCounters(db, [['drift', 'workflows', 1]]);
        log.warn({ runId }, 'A run had lost its workflow');
      }
    },

    /** Corrects Valkey's slots from Postgres. This also renews the slots of running runs. */
    async correctSlots() {
      const wrong = await withQueue(db, async (sql) =>
        admission.correctSlots((await runsWithSlot(sql, 'held')).map(holderOf)),
      );
      if (wrong) await addToCounters(db, [['drift', 'slots', wrong]]);
      await admitQueued(deps, { wakesAll: true });
    },

    async deleteOldRuns() {
      const count = await deleteOldRows(db, deps.retentionDays);
      if (count) log.info({ count }, 'Old runs were deleted');
    },

    pruneDisk: () => pruneDisk(deps.disk.root),
  };
}
