import { fromEcosystems } from '../ecosystems/index.ts';
import { narrowed } from '../ecosystems/ranges.ts';
import type { Recipe } from './recipe.ts';

/** Returns the recipe with the toolchains of that day, where it leaves the choice, and with no later dependency. */
export function recipeAsOf(recipe: Recipe, date: Date): Recipe {
  const dated = fromEcosystems(({ name, asOf }) => (recipe.tools[name] ? asOf?.(date) : undefined));
  const versions = dated
    .flatMap(({ tools }) => Object.entries(tools))
    .map(([name, then = '*']) => [name, narrowed(then, recipe.tools[name] ?? '*') ?? recipe.tools[name]]);
  return {
    ...recipe,
    tools: { ...recipe.tools, ...Object.fromEntries(versions) },
    env: Object.assign({}, recipe.env, ...dated.map(({ env }) => env)),
    setup: recipe.setup && [...dated.flatMap(({ prelude }) => prelude ?? []), recipe.setup].join('\n'),
  };
}
