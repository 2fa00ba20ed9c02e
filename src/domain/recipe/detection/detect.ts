import { detectCommands, MANIFESTS } from '../../project/detection.ts';
import type { Detection, RepositoryFiles } from '../recipe.ts';

export { isDependencyFile, isRecipeFile } from './recipe-files.ts';

export async function detectRecipes(files: RepositoryFiles): Promise<Detection> {
  const names = [...new Set(files.paths.map((path) => path.replace(/\/.*/s, '')))];
  const texts = Object.fromEntries(await Promise.all(MANIFESTS.map(async (name) => [name, await files.read(name)])));
  const { setup, check } = detectCommands({ names, texts });
  const sources = { setup: 'the manifests', check: 'the manifests' };
  return { candidates: setup || check ? [{ tools: {}, services: [], env: {}, setup, check, sources }] : [], notes: [] };
}
