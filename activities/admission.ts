import { activityInfo } from '@temporalio/activity';
import { slotLimits } from '../src/domain/run/admission.ts';
import { personOf } from '../src/domain/run/run.ts';
import { admittedRunIds, moveSlot, noteQueued, type QueuedRun, runsWithSlot, withQueue } from '../src/store/queue.ts';
import { getRun } from '../src/store/runs.ts';
import type { SlotHolder } from '../src/valkey/admission.ts';
import type { Dependencies } from './dependencies.ts';
import type { RegularActivities } from './types.ts';

export const holderOf = ({ id, repo, origin }: QueuedRun): SlotHolder => ({
  runId: id,
  repoId: repo.id,
  person: personOf(origin.requester, repo),
});

/**
 * Gives free slots to queued runs in order, and wakes them. Skips a run whose requester or repository is at its
 * limit.
 */
export async function admitQueued(
  { db, admission, workflows, log }: Dependencies,
  { askingRunId, wakesAll = activityInfo().attempt > 1 }: { askingRunId?: string; wakesAll?: boolean } = {},
): Promise<void> {
  const admitted = await withQueue(db, async (sql) => {
    const ids: string[] = [];
    for (const run of await runsWithSlot(sql, 'queued')) {
      const holder = holderOf(run);
      const full = await admission.takeSlot(holder, slotLimits(admission.limits, run.origin.requester));
      if (full === 'system') break;
      if (full) continue;
      const isHeld = await moveSlot(sql, holder.runId, ['queued'], 'held');
      if (isHeld) ids.push(holder.runId);
      else await admission.freeSlot(holder);
    }
    // An earlier activity attempt may have assigned slots and died before it signalled those runs.
    return wakesAll ? admittedRunIds(sql) : ids;
  });
  for (const runId of admitted.filter((id) => id !== askingRunId)) {
    // A failed signal is only logged, because housekeeping wakes all runs that have a slot and have not started.
    await workflows
      .signalAdmitted(runId)
      .catch((error: unknown) => log.warn({ err: error, runId }, 'Could not signal a queued run to start'));
  }
}

export function admissionActivities(deps: Dependencies): Pick<RegularActivities, 'takeSlot' | 'freeSlot'> {
  const { db, admission } = deps;
  return {
    async takeSlot({ runId }) {
      const isNew = await moveSlot(db, runId, [null], 'queued');
      await admitQueued(deps, { askingRunId: runId });
      const isAdmitted = (await getRun(db, runId)).slot === 'held';
      if (isNew && !isAdmitted) await noteQueued(db, runId);
      return isAdmitted;
    },

    async freeSlot({ runId }) {
      const holder = holderOf(await getRun(db, runId));
      // Update Postgres first, in its own transaction. If Valkey is down now, housekeeping corrects it later.
      await withQueue(db, (sql) => moveSlot(sql, runId, ['queued', 'held'], null));
      await admission.freeSlot(holder);
      await admitQueued(deps);
    },
  };
}
