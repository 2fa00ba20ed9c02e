import { createHash } from 'node:crypto';
import { lstatSync, readdirSync } from 'node:fs';

/** Up to this many files and folders, looking at each takes less time than starting git. */
const MAX_ENTRIES = 500;
/** File timestamps lag the real time by up to this much. */
const TICK_MS = 10;

/** The names, sizes and times of a small workspace's files. While it stays the same, git need not be asked. */
export interface Stamp {
  digest: string;
  /** When the last of them changed. */
  changedAt: number;
}

function pathsUnder(files: string): string[] | undefined {
  const paths: string[] = [];
  const folders = [files];
  for (const folder of folders) {
    const entries = readdirSync(folder, { withFileTypes: true });
    if (paths.length + entries.length > MAX_ENTRIES) return undefined;
    for (const entry of entries) {
      if (folder === files && entry.name === '.git') continue;
      const path = `${folder}/${entry.name}`;
      paths.push(path);
      if (entry.isDirectory()) folders.push(path);
    }
  }
  return paths;
}

/**
 * Returns undefined if git must be asked instead: there are many files, one is unreadable, or their times are coarse.
 */
export function stampOf(files: string): Stamp | undefined {
  const hash = createHash('sha256');
  let changedAt = 0;
  try {
    const paths = pathsUnder(files);
    if (!paths) return undefined;
    for (const path of paths) {
      const { ino, mode, size, mtimeMs, ctimeMs } = lstatSync(path);
      hash.update(`${path}\0${ino} ${mode} ${size} ${mtimeMs} ${ctimeMs}\0`);
      changedAt = Math.max(changedAt, ctimeMs);
    }
  } catch {
    return undefined;
  }
  return changedAt % 1000 === 0 ? undefined : { digest: hash.digest('hex'), changedAt };
}

/**
 * Whether nothing was written from `since` on. A stamp within one tick of `since` proves nothing, as times may repeat.
 */
export const isUnchanged = (before: Stamp | undefined, now: Stamp | undefined, since: number): boolean =>
  before !== undefined && before.digest === now?.digest && before.changedAt < since - TICK_MS;
