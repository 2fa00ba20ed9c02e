import type { Failure } from '../domain/common/errors.ts';
import { PIPELINES } from '../domain/pipelines/pipelines.ts';
import { modeOf } from '../domain/run/modes.ts';
import type { Ending } from '../domain/run/run.ts';
import { pushLane } from '../domain/thread/triggers.ts';
import { countEnding } from './counters.ts';
import type { Sql } from './database.ts';
import { reopenDeliveries, reopenLastDelivery, wakeDeliveries } from './inbox.ts';
import { dropUnreadSteering } from './inputs.ts';
import { rememberRun } from './memories.ts';
import { queueNotification } from './notifications.ts';
import { movePart } from './progress.ts';
import { closeQuestions } from './questions.ts';
import { getRun, moveRun, setClosing } from './runs.ts';

/** Stops the run from taking input. Mentions that no agent has read go back to the inbox, to start the next run. */
export function beginEnding(database: Sql, runId: string, { status }: Ending): Promise<void> {
  return database.transaction(async (sql) => {
    await setClosing(sql, runId);
    await reopenDeliveries(sql, await dropUnreadSteering(sql, runId));
    await closeQuestions(sql, runId, null);
    for (const part of ['stage', 'task'] as const) {
      await movePart(sql, part, runId, null, status === 'cancelled' ? 'cancelled' : 'failed');
      await movePart(sql, part, runId, null, 'skipped');
    }
    await movePart(sql, 'stage', runId, 'finalize', 'running');
  });
}

/**
 * Stops input at once, so that a message written after a cancel starts the next run. Unread earlier messages are
 * dropped.
 */
export function beginCancelling(database: Sql, runId: string): Promise<void> {
  return database.transaction(async (sql) => {
    await setClosing(sql, runId);
    await dropUnreadSteering(sql, runId);
  });
}

export function endRun(database: Sql, runId: string, { status, failure }: Ending): Promise<void> {
  return database.transaction(async (sql) => {
    await movePart(sql, 'stage', runId, 'finalize', 'passed');
    const hasMoved = await moveRun(sql, runId, status, failure);
    if (!hasMoved) return;
    const run = await getRun(sql, runId);
    // An evaluation must leave no memories for the runs that it is compared with.
    if (modeOf(run).sharesKnowledge) await rememberRun(sql, run);
    await countEnding(sql, run);
    if (modeOf(run).usesGitHub && !PIPELINES[run.pipeline].isBackground) await queueNotification(sql, runId, null);
    await wakeDeliveries(sql, runId);
    // Dispatch the base's last push again: it restarts stale runs, and was usually handled before this one failed.
    if (failure?.code === 'StaleBaseBranch' && run.target)
      await reopenLastDelivery(sql, pushLane(run.repo.id, run.target.base));
  });
}

/** Fails a run that has no workflow to end it. */
export function failRun(database: Sql, runId: string, failure: Failure): Promise<void> {
  return database.transaction(async (sql) => {
    const ending: Ending = { status: 'failed', failure };
    await beginEnding(sql, runId, ending);
    await endRun(sql, runId, ending);
  });
}
