import type { Recipe } from '../recipe/recipe.ts';
import type { WrittenRecipe } from '../recipe/written.ts';
import type { CheckRun } from '../reports/check-run.ts';

export interface LearnedRecipe {
  /** Missing if the setup agent found none that works. */
  written?: WrittenRecipe;
  /** The files that the recipe depends on: the object ids of those that its commands name, by path. */
  restsOn: Record<string, string>;
}

export interface Cached {
  chosen_recipe: Recipe;
  learned_recipe: LearnedRecipe;
  tree_check: { owner: string; run: CheckRun };
}

/** Results grow stale with the dependencies that no lock file pins. A learned recipe is tried again before each use. */
export const KEPT_DAYS: Record<keyof Cached, number> = { chosen_recipe: 7, learned_recipe: 365, tree_check: 7 };

export interface CacheKey<Kind extends keyof Cached = keyof Cached> {
  kind: Kind;
  /** All that the content depends on. */
  inputs: object;
}

/** What is known of one repository. */
export interface EvidenceCache {
  find<Kind extends keyof Cached>(key: CacheKey<Kind>): Promise<Cached[Kind] | undefined>;
  save<Kind extends keyof Cached>(key: CacheKey<Kind>, content: Cached[Kind], days?: number): Promise<void>;
  /** Waits while another user of the cache works on this key, so that the same work is not done twice. */
  exclusively<Result>(key: CacheKey, work: () => Promise<Result>, signal: AbortSignal): Promise<Result>;
}
