import { briefActivities } from './activities.ts';
import { bestEffort } from './failures.ts';

/** Started by a schedule, every five minutes. */
export async function reconcile(): Promise<void> {
  await bestEffort('end orphaned runs', () => briefActivities.endOrphanedRuns());
  await briefActivities.correctSlots();
}

/** Started by a schedule, every hour. */
export async function tidyUp(): Promise<void> {
  await Promise.all([briefActivities.deleteOldRuns(), briefActivities.pruneDisk()]);
}
