import { CancellationScope } from '@temporalio/workflow';
import { activities } from '../activities.ts';
import { stopIfCancelled } from '../failures.ts';
import type { RunState } from '../run-state.ts';
import { needsSearch, searchForUnnoticed } from './check.ts';

export async function codeReview(run: RunState): Promise<void> {
  const { runId } = run;
  const files = run.context.work;
  if (needsSearch(run)) await searchForUnnoticed(run);
  await run.runAgent({ conversation: 'code_review', stage: 'code_review' }, { kind: 'start', files });
  await activities.reproduceFindings({ runId, files });
  stopIfCancelled();
  await CancellationScope.nonCancellable(() => activities.postReview({ runId }));
}
