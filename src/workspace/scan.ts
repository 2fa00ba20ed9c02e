import { isUtf8 } from 'node:buffer';
import { lstat } from 'node:fs/promises';
import type { LeftOut } from '../domain/agent/conversation.ts';
import { INSIDE_PACK } from '../domain/execution/sandbox.ts';
import { addFiles } from './add-files.ts';
import { fieldsOf, type Git, joinFields, type RawChange, rawChangesOf } from './git.ts';
import { type Excess, type Fitted, fitInStep, STEP_LIMITS, type WrittenFile } from './step-limits.ts';

/** The largest file that is published. GitHub's API accepts about 40 MiB, and base64 adds a third. */
const MAX_FILE_BYTES = 25 * 2 ** 20;
const MAX_LOOKUPS_AT_ONCE = 1000;

interface ScanOptions {
  files: string;
  usesLfs: boolean;
  /** Turns the size limits off, for the files that `setup` leaves: they are only noted, never stored. */
  isUnlimited?: boolean;
  excess?: Excess;
}

/** Names are in Latin-1, as `fieldsOf` gives them. */
export interface Scan {
  removed: string[];
  added: string[];
  /** Tracked files whose changes were left out, and which therefore still differ from the index. */
  unsaved: string[];
  leftOut: LeftOut[];
  excess: Excess | undefined;
  /** When a file was last written with an older modification time, or 0. */
  copiedAt: number;
}

const bytesOf = (name: string): Buffer => Buffer.from(name, 'latin1');

export const pathOf = (name: string): string => bytesOf(name).toString();

/** The tracked files that are missing, or are not as the index has them. */
export async function differingFiles(git: Git): Promise<RawChange[]> {
  return rawChangesOf(await git(['diff-files', '-z', '--ignore-submodules=all']), 'latin1');
}

async function fileOrObstacle(files: string, name: string, isTracked: boolean): Promise<WrittenFile | string> {
  if (name.endsWith('/')) return 'it is a git repository of its own; remove its .git to keep it';
  if (!isUtf8(bytesOf(name))) return 'its name is not UTF-8';
  const entry = await lstat(`${files}/${pathOf(name)}`).catch(() => undefined);
  if (!entry || !(entry.isSymbolicLink() || (entry.isFile() && entry.mode & 0o400))) return 'it is not a readable file';
  if (entry.size > MAX_FILE_BYTES) return `it is over ${MAX_FILE_BYTES / 2 ** 20} MiB`;
  const isBackdated = Math.floor(entry.mtimeMs / 1000) < Math.floor(entry.ctimeMs / 1000);
  return { name, isTracked, isBackdated, size: entry.size, changedAt: entry.ctimeMs };
}

async function storedInLfs(git: Git, names: string[]): Promise<Set<string>> {
  const fields = fieldsOf(await git(['check-attr', '-z', '--stdin', 'filter'], { input: joinFields(names) }), 'latin1');
  return new Set(fields.filter((_, index) => index % 3 === 0 && fields[index + 2] === 'lfs'));
}

function describeDropped({ folder, files }: Fitted['dropped'][number]): LeftOut {
  const place = folder ? ` in ${pathOf(folder)}` : '';
  const all = files.length > 1 ? `it and ${files.length - 1} more files${place} exceed` : 'it exceeds';
  return {
    path: pathOf(files[0]?.name ?? folder),
    reason: `${all} the limit of ${STEP_LIMITS} changed at once; ignore or remove what is generated`,
  };
}

/**
 * Brings the index up to date with the files. `git add` would do, but it runs `git status` inside any submodule,
 * with settings that the sandbox can write. These commands start no other program.
 */
export async function scan(git: Git, { files, usesLfs, isUnlimited, excess: earlier }: ScanOptions): Promise<Scan> {
  const [tracked, untracked] = await Promise.all([
    differingFiles(git),
    git(['ls-files', '-z', '--others', '--exclude-standard']).then((output) => fieldsOf(output, 'latin1')),
  ]);
  const removed = tracked.filter(({ status }) => status === 'D').map(({ path }) => path);
  const edited = new Set(tracked.filter(({ status }) => status !== 'D').map(({ path }) => path));
  const written = [...edited, ...untracked.filter((name) => !name.startsWith(`${INSIDE_PACK}/`))];

  const inLfs = usesLfs && !isUnlimited && written.length ? await storedInLfs(git, written) : new Set();
  const usable: WrittenFile[] = [];
  const obstacles = new Map<string, string>();
  for (let start = 0; start < written.length; start += MAX_LOOKUPS_AT_ONCE) {
    const lookups = written.slice(start, start + MAX_LOOKUPS_AT_ONCE).map(async (name) => ({
      name,
      found: inLfs.has(name)
        ? 'it is stored in Git LFS, which Pullhand cannot upload to'
        : await fileOrObstacle(files, name, edited.has(name)),
    }));
    for (const { name, found } of await Promise.all(lookups)) {
      if (typeof found === 'string') obstacles.set(name, found);
      else usable.push(found);
    }
  }
  const { kept, dropped, excess } = isUnlimited
    ? { kept: usable, dropped: [], excess: undefined }
    : fitInStep(usable, earlier);

  if (removed.length) await git(['update-index', '-z', '--force-remove', '--stdin'], { input: joinFields(removed) });
  // Add the newest first, so that files which git refused in earlier steps do not block them.
  const names = kept.toSorted((one, other) => other.changedAt - one.changedAt).map(({ name }) => name);
  const refused = await addFiles(git, names);
  const added = new Set(names.filter((name) => !refused.has(name)));
  const singly = [...obstacles, ...refused].map(([name, reason]) => ({ path: pathOf(name), reason }));
  return {
    removed,
    added: [...added],
    unsaved: [...edited].filter((name) => !added.has(name)),
    leftOut: [...dropped.map(describeDropped), ...singly],
    excess,
    copiedAt: kept.reduce((last, file) => (file.isBackdated ? Math.max(last, file.changedAt) : last), 0),
  };
}
