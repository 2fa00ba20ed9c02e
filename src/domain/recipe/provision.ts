import type { Toolchain } from '../execution/sandbox.ts';
import type { ProvidedTool, Recipe } from './recipe.ts';

/** What a worker has found or fetched for a recipe. */
export interface Provision {
  /** Has the services' programs too. */
  toolchain: Toolchain;
  tools: ProvidedTool[];
  /** A sentence for each tool that could not be had, or only in another version. */
  notes: string[];
}

export interface Toolchains {
  /**
   * A tool that cannot be had is a note, and no error. Asked again for the same, it answers at once and alike, since
   * it is called before each command.
   */
  provide(recipe: Pick<Recipe, 'tools' | 'services'>, signal?: AbortSignal): Promise<Provision>;
}
