import type { Toolchain } from '../execution/sandbox.ts';
import type { ProvidedTool, Recipe } from './recipe.ts';

/** What a worker has found or fetched for a recipe. */
export interface Provision {
  /** Includes the services' programs. */
  toolchain: Toolchain;
  tools: ProvidedTool[];
  /** A sentence for each tool that is unavailable, or available only in another version. */
  notes: string[];
}

export interface Toolchains {
  /**
   * An unavailable tool gives a note, not an error. This is called before every command, so a repeated request
   * returns the same answer at once.
   */
  provide(recipe: Pick<Recipe, 'tools' | 'services'>, signal?: AbortSignal): Promise<Provision>;
}
