// Finds the files that refer to another by its name, which needs no knowledge of their language.
import { posix } from 'node:path';
import { isCode, isProse, isUsedByPackage } from '../../domain/evidence/file-kinds.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';

export const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
export const EDGE = '[^[:alnum:]_-]';

async function search(store: ObjectStore, tree: string, path: string, pattern: string): Promise<string[]> {
  if (path.includes('\n')) return [];
  const found = await store.filesMatching(tree, pattern);
  return found.filter((other) => other !== path && !isProse(other) && !/\.(txt|lock)$|ignore$/.test(other));
}

/** The files that name `path`: with its extension, or without one where they import it. */
export function mentionsOf(store: ObjectStore, tree: string, path: string): Promise<string[]> {
  const { base, name } = posix.parse(path);
  const importing = isCode(path) ? `/|(import|from|require|mod|use|extends|new)(.*${EDGE})?` : '/';
  const isClass = isCode(path) && /^[A-Z]/.test(name);
  const byName = `(${isClass ? `^|${EDGE}` : importing})${escaped(name)}`;
  return search(store, tree, path, `((^|${EDGE})${escaped(base)}|${byName})($|${EDGE})`);
}

/** The files that name the folder of `path` in a string, as code does that reads all of a folder. */
export async function folderMentions(store: ObjectStore, tree: string, path: string): Promise<string[]> {
  const folder = posix.basename(posix.dirname(path));
  return folder === '.' ? [] : search(store, tree, path, `["'\`/]${escaped(folder)}["'\`/]`);
}

/** The files that use `path`, by its name or its folder's. Returns none if that cannot be told from names. */
export async function referrersOf(store: ObjectStore, tree: string, path: string): Promise<string[]> {
  if (!isCode(path)) return [...(await mentionsOf(store, tree, path)), ...(await folderMentions(store, tree, path))];
  if (!isUsedByPackage(path)) return mentionsOf(store, tree, path);
  const { dir, ext } = posix.parse(path);
  const importers = dir ? await mentionsOf(store, tree, dir + ext) : [];
  const others = importers.filter((other) => other !== path);
  // A package with tests of its own is the code under test.
  return others.some((other) => posix.dirname(other) === dir) ? [] : others;
}
