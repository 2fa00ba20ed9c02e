import type { Log } from '../domain/common/log.ts';
import type { Sql } from '../store/database.ts';
import { endedAmong } from '../store/runs.ts';
import type { Lifetime } from '../system/lifetime.ts';
import { discardRunDisk, keepRunDisk, pruneDisk, runsOnDisk } from '../workspace/disk-cleanup.ts';
import { keepSpace } from '../workspace/disk-space.ts';

const EVERY_MS = { ended: 10_000, idle: 6 * 3_600_000 };

/**
 * Removes ended runs' files. A run leaves files on every worker that ran a step, but only one worker runs its last
 * step.
 */
async function clearEndedRuns(root: string, db: Sql): Promise<void> {
  const ids = await runsOnDisk(root);
  for (const { id, input } of ids.length ? await endedAmong(db, ids) : []) {
    if (input.options.debug) await keepRunDisk(root, id);
    await discardRunDisk(root, id);
  }
}

/** Cleans the disk periodically. Each worker does this itself, since an activity would run on only one of them. */
export function keepDiskTidy(
  { root, cacheGb }: { root: string; cacheGb: number },
  db: Sql,
  log: Log,
  lifetime: Lifetime,
): void {
  function repeat(cleanUp: () => Promise<void>, pauseMs: number): void {
    const timer = setTimeout(run, pauseMs);
    async function run(): Promise<void> {
      await cleanUp().catch((error: unknown) => log.warn({ err: error }, 'Old workspaces could not be removed'));
      timer.refresh();
    }
    lifetime.defer(() => clearTimeout(timer));
    void run();
  }
  repeat(() => clearEndedRuns(root, db), EVERY_MS.ended);
  repeat(() => keepSpace(root, cacheGb), EVERY_MS.ended);
  repeat(() => pruneDisk(root), EVERY_MS.idle);
}
