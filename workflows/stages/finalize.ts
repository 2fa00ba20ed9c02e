import type { RegularActivities } from '../../activities/types.ts';
import type { Ending } from '../../src/domain/run/run.ts';
import { activities, localActivities, longRetryActivities, shortRetryActivities } from '../activities.ts';
import { bestEffort } from '../failures.ts';
import type { RunState } from '../run-state.ts';

async function reportOnThread(proxy: RegularActivities, runId: string, ending: Ending): Promise<boolean> {
  const outcomes = [
    await bestEffort('finish the status comment', () => proxy.updateStatus({ runId, ending })),
    await bestEffort('report on the thread', () => proxy.report({ runId, ending })),
  ];
  return !outcomes.includes('failed');
}

/** Ends the run. Its state changes last, so that whoever sees it has ended also finds its branch and its comments. */
export async function finalize(run: RunState, ending: Ending): Promise<void> {
  const { runId, builder, gathered } = run;
  await localActivities.beginEnding({ runId, ending });
  await run.baseCheck?.stop();
  if (ending.status !== 'passed' && (builder || run.isAmidTasks) && gathered && !run.isPublished) {
    const unfinished = {
      runId,
      ending,
      work: gathered.work,
      startTree: gathered.startTree,
      builder: builder?.conversation,
      isAmidTasks: run.isAmidTasks,
    };
    await bestEffort('save the unfinished work', () => activities.saveUnfinishedWork(unfinished));
  }
  await run.status.stop();
  const isReported = await reportOnThread(activities, runId, ending);
  await bestEffort('discard the workspaces', () => shortRetryActivities.discardWorkspaces({ runId }));
  await localActivities.endRun({ runId, ending });
  await bestEffort('free the slot', () => activities.freeSlot({ runId }));
  // Keep retrying the report, or the outage that ended the run would leave its thread saying "Working" forever.
  if (!isReported) await reportOnThread(longRetryActivities, runId, ending);
}
