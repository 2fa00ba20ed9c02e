import { effects } from '../activities.ts';
import type { RunState } from '../run-state.ts';

export async function context(run: RunState): Promise<void> {
  const { runId } = run;
  const { terms, work, conflicts } = await effects.gatherContext({ runId });
  run.found = { terms, work, conflicts, startTree: work.tree };
  run.clock.limitMs = terms.timeLimitMs;
  await effects.prepareWorkspace({ runId, commit: work.commit });
}
