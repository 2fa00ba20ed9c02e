import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { emptyTrash, throwAway } from './trash.ts';

export const runFolder = (root: string, runId: string): string => join(root, 'workspaces', runId);

export async function runsOnDisk(root: string): Promise<string[]> {
  const names = await readdir(join(root, 'workspaces')).catch(() => []);
  return names.filter((name) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(name));
}

export const discardRunDisk = (root: string, runId: string): Promise<void> => throwAway(root, runFolder(root, runId));

/**
 * Moves a run's folder to `debug/`, where it outlasts the run. Returns the path, or undefined if this worker has no
 * such folder.
 */
export async function keepRunDisk(root: string, runId: string): Promise<string | undefined> {
  const from = runFolder(root, runId);
  const to = join(root, 'debug', runId);
  await mkdir(dirname(to), { recursive: true, mode: 0o700 });
  if (existsSync(from) && !existsSync(to)) await rename(from, to);
  return existsSync(to) ? to : undefined;
}

/**
 * How long each kind of folder is kept unused. A workspace idle for this long belongs to a run that waits for a person.
 */
const IDLE_MS = { workspaces: 12 * 3_600_000, mirrors: 30 * 86_400_000, debug: 7 * 86_400_000 };

export async function pruneDisk(root: string): Promise<void> {
  await emptyTrash(root);
  for (const [kind, idleMs] of Object.entries(IDLE_MS)) {
    for (const name of await readdir(join(root, kind)).catch(() => [])) {
      const used = await stat(join(root, kind, name)).catch(() => undefined);
      if (used && Date.now() - used.mtimeMs > idleMs) await throwAway(root, join(root, kind, name));
    }
  }
}
