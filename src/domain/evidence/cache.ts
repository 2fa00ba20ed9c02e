import type { Recipe } from '../recipe/recipe.ts';
import type { WrittenRecipe } from '../recipe/written.ts';
import type { CheckRun } from '../reports/check-run.ts';
import type { LintResult } from './lint.ts';

export interface LearnedRecipe {
  /** Missing if the setup agent found no working recipe. */
  written?: WrittenRecipe;
  /** The git object id, by path, of each file that the recipe's commands name. */
  restsOn: Record<string, string>;
}

export interface Cached {
  chosen_recipe: Recipe;
  learned_recipe: LearnedRecipe;
  tree_check: { owner: string; run: CheckRun };
  tree_lint: { owner: string; results: LintResult[] };
}

/** Results expire early because unpinned dependencies change. A learned recipe is retested before each use. */
export const KEPT_DAYS: Record<keyof Cached, number> = {
  chosen_recipe: 7,
  learned_recipe: 365,
  tree_check: 7,
  tree_lint: 7,
};

export interface CacheKey<Kind extends keyof Cached = keyof Cached> {
  kind: Kind;
  /** Everything that the cached value depends on. */
  inputs: object;
}

/** The cached recipes and check results of one repository. */
export interface EvidenceCache {
  find<Kind extends keyof Cached>(key: CacheKey<Kind>): Promise<Cached[Kind] | undefined>;
  save<Kind extends keyof Cached>(key: CacheKey<Kind>, content: Cached[Kind], days?: number): Promise<void>;
  /** Waits while another user of the cache works on this key, so that the same work is not done twice. */
  exclusively<Result>(key: CacheKey, work: () => Promise<Result>, signal: AbortSignal): Promise<Result>;
}
