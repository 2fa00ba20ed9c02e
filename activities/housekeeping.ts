import { addToCounters } from '../src/store/counters.ts';
import { runsWithSlot, withQueue } from '../src/store/queue.ts';
import { deleteOldRows } from '../src/store/retention.ts';
import { pruneDisk } from '../src/workspace/disk-cleanup.ts';
import { admitQueued, holderOf } from './admission.ts';
import type { Dependencies } from './dependencies.ts';
import { endOrphanedRuns } from './orphans.ts';
import type { HousekeepingActivities } from './types.ts';

export function housekeepingActivities(deps: Dependencies): Omit<HousekeepingActivities, 'restoreSchedules'> {
  const { db, admission, log } = deps;
  return {
    endOrphanedRuns: () => endOrphanedRuns(deps),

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
