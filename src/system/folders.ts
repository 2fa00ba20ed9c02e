import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Mutex } from 'async-mutex';
import { type Program, runToEnd } from './launch.ts';

async function coreutil(argv: Program['argv'], signal?: AbortSignal): Promise<void> {
  const { exitCode, stderr } = await runToEnd({ argv, cwd: '/', env: { PATH: process.env.PATH } }, signal);
  if (exitCode !== 0) throw new Error(stderr);
}

/** Returns a folder's size on disk, without what cannot be read. */
export async function kilobytesOf(folder: string): Promise<number> {
  const { stdout } = await runToEnd({ argv: ['du', '-sk', '.'], cwd: folder, env: { PATH: process.env.PATH } });
  return Number.parseInt(stdout.toString(), 10) || 0;
}

/** Returns the size on disk of each of `paths` under `folder`. It needs GNU's `du`. */
export async function kilobytesOfEach(folder: string, paths: string[]): Promise<Map<string, number>> {
  if (!paths.length) return new Map();
  const argv: Program['argv'] = ['du', '-sk', '--count-links', '--null', '--files0-from=-'];
  const input = paths.join('\0');
  const { stdout } = await runToEnd({ argv, input, cwd: folder, env: { PATH: process.env.PATH } });
  const rows = stdout.toString().matchAll(/(\d+)\t([^\0]*)\0/g);
  return new Map([...rows].map(([, kilobytes, path = '']) => [path, Number(kilobytes)]));
}

export async function writeWithFolders(file: string, content: string | Uint8Array): Promise<void> {
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, content);
}

/** Removes a folder, including what a sandbox made read-only, as Go does with its module cache. */
export async function removeFolder(folder: string): Promise<void> {
  if (existsSync(folder))
    await coreutil(['sh', '-c', 'rm -rf -- "$1" || { chmod -R -- u+rwx "$1"; rm -rf -- "$1"; }', 'sh', folder]);
}

/** Copies a folder's contents, with reflinks where the file system supports them. */
export function copyContents(from: string, to: string, signal: AbortSignal): Promise<void> {
  const sharing = process.platform === 'linux' ? ['--reflink=auto'] : [];
  return coreutil(['cp', '-a', ...sharing, '--', `${from}/.`, to], signal);
}

/** Builds a folder under a temporary name and renames it, so that a folder that exists is complete. */
export async function ensureFolder(folder: string, build: (draft: string) => Promise<void>): Promise<void> {
  if (existsSync(folder)) return;
  const draft = `${folder}.${randomUUID().slice(0, 8)}.draft`;
  await mkdir(dirname(folder), { recursive: true, mode: 0o700 });
  await mkdir(draft);
  try {
    await build(draft);
    await rename(draft, folder);
  } catch (error) {
    await removeFolder(draft);
    // Another process with the same data folder may have been first.
    if (!existsSync(folder)) throw error;
  }
}

/** Replaces a file atomically: a reader, even after a crash, finds the old content or the new. The last call wins. */
export function replaceFile(file: string, content: string, mode?: number): Promise<void> {
  return exclusively(file, async () => {
    await writeFile(`${file}.new`, content, { mode, flush: true });
    await rename(`${file}.new`, file);
  });
}

const mutexes = new Map<string, Mutex>();

/** Runs one piece of work at a time for each folder. An activity that Temporal has timed out may still be using it. */
export async function exclusively<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  const mutex = mutexes.get(folder) ?? new Mutex();
  mutexes.set(folder, mutex);
  try {
    return await mutex.runExclusive(work);
  } finally {
    if (!mutex.isLocked() && mutexes.get(folder) === mutex) mutexes.delete(folder);
  }
}
