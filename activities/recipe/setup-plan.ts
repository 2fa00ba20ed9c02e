import { SETTINGS_PATH } from '../../src/domain/project/settings.ts';
import { NO_RECIPE, withWritten } from '../../src/domain/recipe/written.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import { ensureSettings } from '../context/settings.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { planAt, type SetupPlace } from './plan-at.ts';
import { setupCommitOf } from './setup-commit.ts';

export async function setupPlaceOf(deps: Dependencies, open: OpenRun): Promise<SetupPlace> {
  const start = await ensureSettings(deps, open.run);
  return { commit: await setupCommitOf(deps, open, start), base: { name: open.target.base, commit: start.baseHead } };
}

/** A run that release 0.1.0 began has only the two commands in its `project` artifact. */
async function recipeOfOlderRun(deps: Dependencies, open: OpenRun): Promise<RunRecipe> {
  const { setup, check } = await getArtifact(deps.db, open.run.id, 'project');
  const recipe = withWritten({ ...NO_RECIPE, setup, check }, open.settings, SETTINGS_PATH);
  const stored = { ...(await setupPlaceOf(deps, open)), recipe, tools: [], notes: [] };
  await saveArtifact(deps.db, open.run.id, 'recipe', stored);
  return stored;
}

/** How the run's workspaces are set up. Call once its context stage has chosen a recipe. */
export async function setupPlanOf(deps: Dependencies, open: OpenRun): Promise<SetupPlan> {
  const stored = (await findArtifact(deps.db, open.run.id, 'recipe')) ?? (await recipeOfOlderRun(deps, open));
  return { ...(await planAt(deps, open, stored)), recipe: stored.recipe };
}
