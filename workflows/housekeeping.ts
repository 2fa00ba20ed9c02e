import { briefEffects } from './activities.ts';
import { attempt } from './failures.ts';

/** Started by a schedule, every five minutes. */
export async function reconcile(): Promise<void> {
  await attempt('end orphaned runs', () => briefEffects.endOrphanedRuns());
  await briefEffects.correctSlots();
}

/** Started by a schedule, every hour. */
export async function tidyUp(): Promise<void> {
  await Promise.all([briefEffects.deleteOldRuns(), briefEffects.pruneDisk()]);
}
