import { CancellationScope, patched } from '@temporalio/workflow';
import { activities } from '../activities.ts';
import { fail, stopIfCancelled } from '../failures.ts';
import type { RunState } from '../run-state.ts';
import { inspect, rerunCustomSteps, rework, screen } from './build.ts';
import { check } from './check.ts';

const MAX_CATCH_UPS = 5;

/** Moves the change on top of commits that someone has pushed to the branch. The caller then checks it again. */
async function catchUp(run: RunState, head: string): Promise<void> {
  const { work, conflicts } = await activities.catchUp({ runId: run.runId, work: run.context.work, head });
  Object.assign(run.context, { work, conflicts });
  if (conflicts.length) return rework(run, { kind: 'conflict', files: work, conflicts });
  await inspect(run);
  if (patched('steps-after-a-catch-up')) await rerunCustomSteps(run);
}

/** Runs the check, and again if credentials had to be removed afterwards. A custom step may have added such a file. */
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
    // The evidence must match the files being published, which a custom step or a push may have changed. If it already
    // does, `check` runs nothing.
    await checkScreened(run);
    if (run.isUnchanged) return;
    stopIfCancelled();
    // Publishing cannot be cancelled, because stopping halfway would leave a branch without its pull request.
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
      fail({
        code: 'UnresolvedConflict',
        message: 'Someone pushed to the branch every time the change was about to be published.',
      });
    catchUps++;
    await catchUp(run, result.head);
  }
}
