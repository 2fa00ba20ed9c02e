import type { Ending } from '../../src/domain/run.ts';
import { books, briefEffects, effects } from '../activities.ts';
import { attempt } from '../failures.ts';
import type { RunState } from '../run-state.ts';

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
  await run.status.finish(ending);
  await attempt('report on the thread', () => effects.report({ runId, ending }));
  await attempt('discard the workspaces', () => briefEffects.discardWorkspaces({ runId }));
  await books.endRun({ runId, ending });
  await attempt('free the slot', () => effects.freeSlot({ runId }));
}
