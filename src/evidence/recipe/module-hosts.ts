import { moduleHostsIn } from '../../domain/network/downloads.ts';
import type { RepositoryFiles } from '../../domain/recipe/recipe.ts';

const MAX_FILES = 50;

/** The hosts of the Go modules that a commit depends on. */
export async function moduleHostsOf({ paths, read }: RepositoryFiles): Promise<string[]> {
  const manifests = paths.filter((path) => /(^|\/)go\.(mod|sum)$/.test(path)).slice(0, MAX_FILES);
  const texts = await Promise.all(manifests.map(read));
  return [...new Set(texts.flatMap((text) => moduleHostsIn(text ?? '')))].sort();
}
