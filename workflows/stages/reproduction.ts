import { activities } from '../activities.ts';
import type { RunState } from '../run-state.ts';
import { awaitBaseCheck } from './context.ts';

export async function reproduce(run: RunState): Promise<void> {
  // The new test is judged against the base's results, with the recipe that those settle.
  await awaitBaseCheck(run);
  await run.runAgent({ conversation: 'reproduce', stage: 'reproduce' }, { kind: 'start', files: run.context.work });
}

export const bisect = ({ runId }: RunState): Promise<void> => activities.bisect({ runId });

export const recheck = ({ runId }: RunState): Promise<void> => activities.recheckReproductions({ runId });
