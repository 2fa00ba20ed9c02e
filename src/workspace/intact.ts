// Detects a partly deleted workspace. Pullhand removes folders atomically, but a temp cleaner, an operator or a crash
// may not.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Git, GitError } from './git.ts';
import { differingFiles } from './scan.ts';

const PARTS = ['index', 'files', 'home', 'tmp', 'outputs'];

/** Whether a workspace's folder has all its parts, and each of the `others` that it depends on exists. */
export const hasAllParts = (folder: string, others: string[]): boolean =>
  [...PARTS.map((part) => join(folder, part)), ...others].every((path) => existsSync(path));

export const refreshIndex = (git: Git, signal?: AbortSignal): Promise<unknown> =>
  git(['update-index', '-q', '--ignore-submodules', '--refresh'], { allow: [1], signal });

/** Whether every tracked file is there and, unless it `mayDiffer`, is as the index has it. */
export async function matchesIndex(git: Git, mayDiffer: (name: string) => boolean): Promise<boolean> {
  const matches = async (): Promise<boolean> =>
    (await differingFiles(git)).every(({ status, path }) => status !== 'D' && mayDiffer(path));
  try {
    if (await matches()) return true;
    // Refresh the index and compare again, since a backup or a chown changes only the files' times.
    await refreshIndex(git);
    return await matches();
  } catch (error) {
    if (error instanceof GitError) return false;
    throw error;
  }
}
