import { CancellationScope, patched } from '@temporalio/workflow';
import { activities } from '../activities.ts';
import { fail, stopIfCancelled } from '../failures.ts';
import type { RunState } from '../run-state.ts';
import { inspect, rerunCustomSteps, rework, screen } from './build.ts';
import { check } from './check.ts';

const MAX_CATCH_UPS = 5;

/** Someone has pushed to the branch. Their commits stay, and the change goes on top and is checked again. */
async function catchUp(run: RunState, head: string): Promise<void> {
  const { work, conflicts } = await activities.catchUp({ runId: run.runId, work: run.context.work, head });
  Object.assign(run.context, { work, conflicts });
  if (conflicts.length) return rework(run, { kind: 'conflict', files: work, conflicts });
  await inspect(run);
  if (patched('steps-after-a-catch-up')) await rerunCustomSteps(run);
}

/** A custom step may have added a file, also in the check's fix rounds. */
async function checkScreened(run: RunState): Promise<void> {
  for (;;) {
    await check(run);
    const checked = run.context.work.tree;
    await screen(run, { mayAskBuilder: false });
    if (run.context.work.tree === checked) return;
  }
}

export async function publish(run: RunState): Promise<void> {
  let catchUps = 0;
  for (;;) {
    // The evidence must be for these very files, which a custom step or a push may have changed. If it already is,
    // `check` runs nothing.
    await checkScreened(run);
    if (run.isUnchanged) return;
    stopIfCancelled();
    // Publishing that has begun completes: half of it would be a branch without its pull request.
    const result = await CancellationScope.nonCancellable(() =>
      activities.publish({ runId: run.runId, work: run.context.work }),
    );
    run.isPublished = result.outcome === 'published';
    if (result.outcome === 'published') return;
    stopIfCancelled();
    if (result.outcome === 'protected') {
      await run.ask({ from: 'protection', message: result.message });
      continue;
    }
    if (catchUps === MAX_CATCH_UPS)
      fail({ code: 'UnresolvedConflict', message: 'The branch moved each time that the change was ready.' });
    catchUps++;
    await catchUp(run, result.head);
  }
}
