import { activityInfo } from '@temporalio/activity';
import { personOf } from '../src/domain/run/run.ts';
import { admittedRunIds, moveSlot, noteQueued, type QueuedRun, runsWithSlot, withQueue } from '../src/store/queue.ts';
import { getRun } from '../src/store/runs.ts';
import type { SlotHolder } from '../src/valkey/admission.ts';
import type { Dependencies } from './dependencies.ts';
import type { RegularActivities } from './types.ts';

export const holderOf = ({ id, repo, requester }: QueuedRun): SlotHolder => ({
  runId: id,
  repoId: repo.id,
  person: personOf(requester, repo),
});

/** Gives free slots to queued runs, oldest first, and wakes them. One that its person or repository holds up is passed. */
export async function admitQueued(
  { db, admission, workflows, log }: Dependencies,
  askingRunId?: string,
): Promise<void> {
  const admitted = await withQueue(db, async (sql) => {
    const ids: string[] = [];
    for (const holder of (await runsWithSlot(sql, 'queued')).map(holderOf)) {
      const full = await admission.takeSlot(holder);
      if (full === 'system') break;
      if (full) continue;
      if (await moveSlot(sql, holder.runId, ['queued'], 'held')) ids.push(holder.runId);
      else await admission.freeSlot(holder);
    }
    // An earlier attempt may have handed slots out, and died before it told anyone.
    return activityInfo().attempt > 1 ? admittedRunIds(sql) : ids;
  });
  for (const runId of admitted.filter((id) => id !== askingRunId)) {
    // It asks again by itself before long.
    await workflows
      .tellAdmitted(runId)
      .catch((error: unknown) => log.warn({ err: error, runId }, 'A queued run could not be woken'));
  }
}

export function admissionActivities(deps: Dependencies): Pick<RegularActivities, 'takeSlot' | 'freeSlot'> {
  const { db, admission } = deps;
  return {
    async takeSlot({ runId }) {
      const isNew = await moveSlot(db, runId, [null], 'queued');
      await admitQueued(deps, runId);
      const isAdmitted = (await getRun(db, runId)).slot === 'held';
      if (isNew && !isAdmitted) await noteQueued(db, runId);
      return isAdmitted;
    },

    async freeSlot({ runId }) {
      const holder = holderOf(await getRun(db, runId));
      // Postgres first and by itself: housekeeping makes Valkey agree with it, should Valkey be away now.
      await withQueue(db, (sql) => moveSlot(sql, runId, ['queued', 'held'], null));
      await admission.freeSlot(holder);
      await admitQueued(deps);
    },
  };
}
