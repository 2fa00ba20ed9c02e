import { stringify } from 'safe-stable-stringify';
import { SETTINGS_PATH } from '../project/settings.ts';
import { isTestFile } from '../project/test-files.ts';
import { detectRecipes } from './detection/detect.ts';
import type { Detection, Recipe, RecipePart, RepositoryFiles } from './recipe.ts';
import { betterOf, lacksWhatItNeeds, outcomeOf, problemOf, type RecipeTrial } from './trial.ts';
import { NO_RECIPE, type WrittenRecipe, withWritten } from './written.ts';

export const isWritten = ({ sources }: Recipe, part: RecipePart): boolean => sources[part] === SETTINGS_PATH;

/** The recipes to try, each with the settings' parts in place of the detected ones. There is always one. */
export async function candidatesFor(files: RepositoryFiles, written: WrittenRecipe): Promise<Detection> {
  const { candidates, notes } = await detectRecipes(files);
  const recipes = (candidates.length ? candidates : [NO_RECIPE]).map((recipe) =>
    withWritten(recipe, written, SETTINGS_PATH),
  );
  const contents = recipes.map(({ sources: _, ...parts }) => stringify(parts));
  const distinct = recipes.filter((_, index) => contents.indexOf(contents[index] ?? '') === index);
  const isPinned = written.setup !== undefined && written.check !== undefined;
  return { candidates: isPinned ? distinct.slice(0, 1) : distinct, notes };
}

/** Why nothing can run the tests with this recipe. Of a check that the settings give, only what it lacks counts. */
export function whyNoTestsRun(trial: RecipeTrial): string | undefined {
  return isWritten(trial.recipe, 'check') && !lacksWhatItNeeds(trial) ? undefined : problemOf(trial);
}

function isGoodEnough(trial: RecipeTrial): boolean {
  const { recipe, failedSetup } = trial;
  if (failedSetup && isWritten(recipe, 'setup')) return true;
  return isWritten(recipe, 'check') ? !lacksWhatItNeeds(trial) : outcomeOf(trial) === 'ran';
}

export interface Choice {
  chosen: RecipeTrial;
  /** The others that were tried. */
  rejected: RecipeTrial[];
}

/** The first candidate that really runs tests, or else the one that came nearest. */
export async function chooseRecipe(
  [first = NO_RECIPE, ...others]: Recipe[],
  tryRecipe: (recipe: Recipe) => Promise<RecipeTrial>,
): Promise<Choice> {
  let chosen = await tryRecipe(first);
  const tried = [chosen];
  for (const recipe of others) {
    if (isGoodEnough(chosen)) break;
    const trial = await tryRecipe(recipe);
    tried.push(trial);
    chosen = isGoodEnough(trial) ? trial : betterOf(chosen, trial);
  }
  return { chosen, rejected: tried.filter((trial) => trial !== chosen) };
}

/** A check that cannot fail would only mislead, so it is dropped. One that fails on the base may pass on a change. */
export const recipeToUse = ({ recipe, cannotFail }: RecipeTrial): Recipe =>
  cannotFail ? { ...recipe, check: undefined } : recipe;

export function needsSetupAgent(trial: RecipeTrial, files: RepositoryFiles): boolean {
  const { recipe, failedSetup } = trial;
  if (isWritten(recipe, 'check') && (isWritten(recipe, 'setup') || !recipe.check)) return false;
  if (!whyNoTestsRun(trial)) return false;
  return files.paths.some(isTestFile) || Boolean(failedSetup && recipe.check);
}
