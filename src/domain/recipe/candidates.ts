import { stringify } from 'safe-stable-stringify';
import { SETTINGS_PATH } from '../project/settings.ts';
import { isTestFile } from '../project/test-files.ts';
import { detectRecipes } from './detection/detect.ts';
import type { Detection, Recipe, RecipePart, RepositoryFiles } from './recipe.ts';
import { betterOf, lacksWhatItNeeds, outcomeOf, problemOf, type RecipeTrial } from './trial.ts';
import { NO_RECIPE, type WrittenRecipe, withWritten } from './written.ts';

export const isWritten = ({ sources }: Recipe, part: RecipePart): boolean => sources[part] === SETTINGS_PATH;

/** Returns at least one recipe to try. In each, the parts that the settings give override the detected ones. */
export async function candidatesFor(files: RepositoryFiles, written: WrittenRecipe): Promise<Detection> {
  const { candidates, notes } = await detectRecipes(files, { isLinted: written.lint?.trim() !== '' });
  const detected = candidates.length ? candidates : [NO_RECIPE];
  // A written `setup` and `check` may fail with CI's variables or services, so they are also tried without them.
  const isPinned = written.setup !== undefined && written.check !== undefined;
  const { lint, lintSetup, notRun, sources } = detected[0] ?? NO_RECIPE;
  const bare = { ...NO_RECIPE, lint, lintSetup, notRun, sources: lint ? { lint: sources.lint } : {} };
  const recipes = (isPinned ? [...detected.slice(0, 1), bare] : detected).map((recipe) =>
    withWritten(recipe, written, SETTINGS_PATH),
  );
  const contents = recipes.map(({ sources: _, ...parts }) => stringify(parts));
  return { candidates: recipes.filter((_, index) => contents.indexOf(contents[index] ?? '') === index), notes };
}

/** Returns why this recipe runs no tests. A check from the settings is trusted, unless something it needs is missing. */
export function whyNoTestsRun(trial: RecipeTrial): string | undefined {
  return isWritten(trial.recipe, 'check') && !lacksWhatItNeeds(trial) ? undefined : problemOf(trial);
}

const isGreen = ({ failedSetup, check }: RecipeTrial): boolean => !failedSetup && !check?.record.exitCode;

function isGoodEnough(trial: RecipeTrial): boolean {
  const { recipe, failedSetup } = trial;
  if (isWritten(recipe, 'setup') && isWritten(recipe, 'check')) return isGreen(trial);
  if (failedSetup && isWritten(recipe, 'setup')) return true;
  return isWritten(recipe, 'check') ? !lacksWhatItNeeds(trial) : outcomeOf(trial) === 'ran';
}

export interface Choice {
  chosen: RecipeTrial;
  /** The others that were tried. */
  rejected: RecipeTrial[];
}

/** Chooses the first candidate that runs tests, or else the one that got furthest. */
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

/** Drops a check that cannot fail, as it would mislead. One that fails on the base is kept: a change may fix it. */
export const recipeToUse = ({ recipe, cannotFail }: RecipeTrial): Recipe =>
  cannotFail ? { ...recipe, check: undefined } : recipe;

export function needsSetupAgent(trial: RecipeTrial, files: RepositoryFiles): boolean {
  const { recipe, failedSetup } = trial;
  if (isWritten(recipe, 'check') && (isWritten(recipe, 'setup') || !recipe.check)) return false;
  if (!whyNoTestsRun(trial)) return false;
  return files.paths.some(isTestFile) || Boolean(failedSetup && recipe.check);
}
