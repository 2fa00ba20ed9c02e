import type { Effects } from '../../activities/types.ts';
import type { Ending } from '../../src/domain/run/run.ts';
import { books, briefEffects, effects, patientEffects } from '../activities.ts';
import { attempt } from '../failures.ts';
import type { RunState } from '../run-state.ts';

async function tellThread(through: Effects, runId: string, ending: Ending): Promise<boolean> {
  const outcomes = [
    await attempt('finish the status comment', () => through.updateStatus({ runId, ending })),
    await attempt('report on the thread', () => through.report({ runId, ending })),
  ];
  return !outcomes.includes('failed');
}

/** The run's state changes last, so whoever sees that it has ended also finds its branch and its comments. */
export async function finalize(run: RunState, ending: Ending): Promise<void> {
  const { runId, builder, found } = run;
  await books.beginEnding({ runId, ending });
  if (ending.status !== 'passed' && (builder || run.isAmidTasks) && found && !run.isPublished) {
    const unfinished = {
      runId,
      ending,
      work: found.work,
      startTree: found.startTree,
      builder: builder?.stage === 'build' ? builder.conversation : undefined,
      isAmidTasks: run.isAmidTasks,
    };
    await attempt('save the unfinished work', () => effects.saveUnfinishedWork(unfinished));
  }
  await run.status.stop();
  const isTold = await tellThread(effects, runId, ending);
  await attempt('discard the workspaces', () => briefEffects.discardWorkspaces({ runId }));
  await books.endRun({ runId, ending });
  await attempt('free the slot', () => effects.freeSlot({ runId }));
  // The outage that ended a run would also leave its thread saying "Working" for ever.
  if (!isTold) await tellThread(patientEffects, runId, ending);
}
