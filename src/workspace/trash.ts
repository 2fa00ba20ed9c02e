import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { removeFolder } from '../system/folders.ts';

const trashOf = (root: string): string => join(root, 'trash');

/**
 * Moves a folder to the trash atomically, so that nobody sees it half deleted, and removes it in the background.
 * `emptyTrash` removes what a killed worker leaves there.
 */
export async function throwAway(root: string, folder: string): Promise<void> {
  const moved = join(trashOf(root), randomUUID());
  try {
    await mkdir(trashOf(root), { recursive: true, mode: 0o700 });
    await rename(folder, moved);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return;
    // Even a new name takes space.
    if (code === 'ENOSPC') return removeFolder(folder);
    throw error;
  }
  removeFolder(moved).catch(() => {});
}

export async function emptyTrash(root: string): Promise<void> {
  for (const name of await readdir(trashOf(root)).catch(() => [])) await removeFolder(join(trashOf(root), name));
}
