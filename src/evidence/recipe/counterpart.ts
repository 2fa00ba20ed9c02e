import { stringify } from 'safe-stable-stringify';
import { candidatesFor } from '../../domain/recipe/candidates.ts';
import { isRecipeFile } from '../../domain/recipe/detection/recipe-files.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import { filesOf } from '../../workspace/repository-files.ts';
import type { EvidenceContext } from '../context.ts';

/** Returns the recipe for another tree that corresponds to the one chosen for `commit`, without running anything. */
export async function recipeAt(
  { disk: { store }, settings }: EvidenceContext,
  { commit, recipe }: { commit: string; recipe: Recipe },
  tree: string,
): Promise<Recipe> {
  if (!(await store.changes(commit, tree)).some(({ path }) => isRecipeFile(path))) return recipe;
  const candidatesOf = async (files: string): Promise<Recipe[]> =>
    (await candidatesFor(await filesOf(store, files), settings)).candidates;
  const [before, after] = await Promise.all([candidatesOf(commit), candidatesOf(tree)]);
  const index = before.findIndex((candidate) => stringify(candidate) === stringify(recipe));
  if (index < 0) {
    // The recipe is the setup agent's: keep its commands, and take only changed tool versions from the new tree.
    const earlier = before[0]?.tools ?? {};
    const raised = Object.entries(after[0]?.tools ?? {}).filter(([name, version]) => earlier[name] !== version);
    return { ...recipe, tools: { ...recipe.tools, ...Object.fromEntries(raised) } };
  }
  const rules: ((candidate: Recipe, at: number) => boolean)[] = [
    (candidate, at) => at === index && candidate.check === recipe.check,
    ({ check }) => check === recipe.check,
    ({ sources }) => sources.check === recipe.sources.check,
    ({ check }) => check !== undefined,
  ];
  return rules.map((rule) => after.find(rule)).find(Boolean) ?? recipe;
}
