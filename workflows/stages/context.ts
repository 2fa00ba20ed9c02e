import { isCancellation } from '@temporalio/workflow';
import type { RecipeProgress } from '../../activities/types.ts';
import type { TurnCause } from '../../src/domain/agent/turns.ts';
import type { ErrorCode } from '../../src/domain/common/errors.ts';
import { activities } from '../activities.ts';
import { BaseCheck } from '../base-check.ts';
import { failureOf } from '../failures.ts';
import type { RunState } from '../run-state.ts';

const MAX_REPLAYS = 3;

/** The work can be done without a recipe, so these errors end only the search for one. */
const AGENT_GAVE_UP: ErrorCode[] = ['MalformedLlmOutput', 'NoProgress', 'SchemaValidationError', 'TurnLimitExceeded'];

/** Runs the setup agent. Returns false if it ended without a result. */
async function askSetupAgent(run: RunState, cause: TurnCause): Promise<boolean> {
  try {
    await run.runAgent({ conversation: 'setup', stage: 'setup' }, cause);
    return true;
  } catch (error) {
    if (isCancellation(error) || !AGENT_GAVE_UP.includes(failureOf(error).code)) throw error;
    return false;
  }
}

/** Runs the setup agent until a recipe works on the base, or warns on the thread that the tests cannot be run. */
async function settleRecipe(run: RunState, first: RecipeProgress | undefined): Promise<void> {
  const { runId } = run;
  let progress = first;
  for (let round = 1; progress?.next === 'ask_agent'; round++) {
    const cause: TurnCause = round === 1 ? { kind: 'start', files: progress.files } : { kind: 'recipe_failed' };
    const hasResult = await askSetupAgent(run, cause);
    progress = await activities.replayRecipe({ runId, round, hasResult, isLast: round === MAX_REPLAYS });
  }
  if (progress?.next === 'warn') await run.status.flush();
}

/** Waits for the check on the base, if it is still running beside the agents. */
export async function awaitBaseCheck(run: RunState): Promise<void> {
  const { baseCheck } = run;
  if (!baseCheck) return;
  const progress = await baseCheck.result();
  run.baseCheck = undefined;
  await settleRecipe(run, progress);
}

async function findRecipe(run: RunState): Promise<void> {
  const { runId } = run;
  // In a history of release 0.1.0 this activity returns nothing, and no further command follows.
  const progress = await activities.prepareWorkspace({ runId, commit: run.context.work.commit });
  if (progress?.next !== 'check_base') return settleRecipe(run, progress);
  run.baseCheck = new BaseCheck(runId, () => run.status.touch());
  // A check with a missing dependency fails quickly, so wait briefly before agents start with a doubtful recipe.
  if (progress.isDoubtful && (await run.baseCheck.endsWithin('5s'))) await awaitBaseCheck(run);
}

export async function context(run: RunState): Promise<void> {
  const { terms: settings, work, conflicts } = await activities.gatherContext({ runId: run.runId });
  run.gathered = { settings, work, conflicts, startTree: work.tree };
  run.clock.limitMs = settings.timeLimitMs;
  await findRecipe(run);
}
