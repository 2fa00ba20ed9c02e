import { isCancellation } from '@temporalio/workflow';
import type { Cue } from '../../src/domain/agent/cue.ts';
import type { ErrorCode } from '../../src/domain/common/errors.ts';
import { effects } from '../activities.ts';
import { failureOf } from '../failures.ts';
import type { RunState } from '../run-state.ts';

const MAX_REPLAYS = 3;

/** The work can be done without a recipe, so these end only the search for one. */
const AGENT_GAVE_UP: ErrorCode[] = ['MalformedLlmOutput', 'SchemaValidationError', 'TurnLimitExceeded'];

/** False if the agent ended without a result. */
async function askSetupAgent(run: RunState, cue: Cue): Promise<boolean> {
  try {
    await run.converse({ conversation: 'setup', stage: 'setup' }, cue);
    return true;
  } catch (error) {
    if (isCancellation(error) || !AGENT_GAVE_UP.includes(failureOf(error).code)) throw error;
    return false;
  }
}

/** Ends with a recipe that has been tried on the base, or with the thread told that nothing can run the tests. */
async function findRecipe(run: RunState): Promise<void> {
  const { runId } = run;
  // In a history of release 0.1.0 this activity returns nothing, and no further command follows.
  let progress = await effects.prepareWorkspace({ runId, commit: run.footing.work.commit });
  for (let round = 1; progress?.next === 'ask_agent'; round++) {
    const cue: Cue = round === 1 ? { kind: 'start', files: progress.files } : { kind: 'recipe_failed' };
    const hasResult = await askSetupAgent(run, cue);
    progress = await effects.replayRecipe({ runId, round, hasResult, isLast: round === MAX_REPLAYS });
  }
  if (progress?.next === 'warn') await run.status.flush();
}

export async function context(run: RunState): Promise<void> {
  const { terms, work, conflicts } = await effects.gatherContext({ runId: run.runId });
  run.found = { terms, work, conflicts, startTree: work.tree };
  run.clock.limitMs = terms.timeLimitMs;
  await findRecipe(run);
}
