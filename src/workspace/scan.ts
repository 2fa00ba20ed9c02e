import { isUtf8 } from 'node:buffer';
import { lstat } from 'node:fs/promises';
import type { LeftOut } from '../domain/agent/conversation.ts';
import { INSIDE_PACK } from '../domain/execution/sandbox.ts';
import { fieldsOf, type Git, joinFields, rawChangesOf } from './git.ts';

/** GitHub's API takes a file of about 40 MiB, and sends it a third larger than it is. */
const MAX_FILE_BYTES = 25 * 2 ** 20;
const MAX_STEP_BYTES = 200 * 2 ** 20;
const MAX_STEP_FILES = 20_000;
const MAX_LISTED = 20;

interface ScanOptions {
  files: string;
  usesLfs: boolean;
  /** Turns the size limits off, for the files that `setup` leaves: they are only noted, never stored. */
  isUnlimited?: boolean;
}

export interface Scan {
  /** Names are in Latin-1, as `fieldsOf` gives them. */
  touched: string[];
  leftOut: LeftOut[];
}

const bytesOf = (name: string): Buffer => Buffer.from(name, 'latin1');

async function sizeOrObstacle(files: string, name: string): Promise<number | string> {
  if (name.endsWith('/')) return 'it is a git repository of its own; remove its .git to keep it';
  if (!isUtf8(bytesOf(name))) return 'its name is not UTF-8';
  const entry = await lstat(`${files}/${bytesOf(name)}`).catch(() => undefined);
  if (!entry || !(entry.isSymbolicLink() || (entry.isFile() && entry.mode & 0o400))) return 'it is not a readable file';
  return entry.size > MAX_FILE_BYTES ? `it is over ${MAX_FILE_BYTES / 2 ** 20} MiB` : entry.size;
}

async function storedInLfs(git: Git, names: string[]): Promise<Set<string>> {
  const fields = fieldsOf(await git(['check-attr', '-z', '--stdin', 'filter'], { input: joinFields(names) }), 'latin1');
  return new Set(fields.filter((_, index) => index % 3 === 0 && fields[index + 2] === 'lfs'));
}

/**
 * Brings the index up to date with the files. `git add` would do, but it runs `git status` inside any submodule,
 * with settings that the sandbox can write. These commands start no other program.
 */
export async function scan(git: Git, { files, usesLfs, isUnlimited }: ScanOptions): Promise<Scan> {
  const [tracked, untracked] = await Promise.all([
    git(['diff-files', '-z', '--ignore-submodules=all']).then((output) => rawChangesOf(output, 'latin1')),
    git(['ls-files', '-z', '--others', '--exclude-standard']).then((output) => fieldsOf(output, 'latin1')),
  ]);
  const removed = tracked.filter(({ status }) => status === 'D').map(({ path }) => path);
  const written = [
    ...tracked.filter(({ status }) => status !== 'D').map(({ path }) => path),
    ...untracked.filter((name) => !name.startsWith(`${INSIDE_PACK}/`)),
  ];
  const tooMuch = (reason: string): Scan => ({
    touched: [],
    leftOut: [{ path: '.', reason: `${reason}; ignore or remove what is generated` }],
  });
  if (!isUnlimited && written.length > MAX_STEP_FILES) return tooMuch(`over ${MAX_STEP_FILES} files changed at once`);

  const inLfs = usesLfs && written.length ? await storedInLfs(git, written) : new Set();
  const sizes = await Promise.all(written.map((name) => sizeOrObstacle(files, name)));
  const added: string[] = [];
  const leftOut: LeftOut[] = [];
  let total = 0;
  for (const [index, name] of written.entries()) {
    const size =
      inLfs.has(name) && !isUnlimited ? 'Git LFS stores it, and Pullhand cannot upload there' : (sizes[index] ?? 0);
    if (typeof size === 'number') {
      added.push(name);
      total += size;
    } else if (leftOut.length < MAX_LISTED) leftOut.push({ path: bytesOf(name).toString(), reason: size });
  }
  if (!isUnlimited && total > MAX_STEP_BYTES) return tooMuch(`over ${MAX_STEP_BYTES / 2 ** 20} MiB changed at once`);

  if (removed.length) await git(['update-index', '-z', '--force-remove', '--stdin'], { input: joinFields(removed) });
  if (added.length) await git(['update-index', '-z', '--add', '--replace', '--stdin'], { input: joinFields(added) });
  return { touched: [...removed, ...added], leftOut };
}
