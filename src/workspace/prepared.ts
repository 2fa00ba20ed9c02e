// Prepared workspaces, kept across runs. Nothing runs in one once it is here: each workspace starts as a copy or a layer.
import { mkdir, readdir, readFile, realpath, stat, utimes } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { CACHE_FOLDERS } from '../domain/network/package-managers.ts';
import { copyContents } from '../system/folders.ts';
import type { LayeredMount } from './layers.ts';
import { throwAway } from './trash.ts';

/** What a prepared workspace's folder holds. */
export const PARTS = { workspace: 'workspace', layers: 'layers', packs: 'packs', record: 'prepared.json' } as const;

/** In a run's folder, an empty file here names each prepared workspace that the run uses. */
export const USES = 'uses';

/** The maximum age of a prepared workspace, so that unpinned dependencies are refreshed. */
const MAX_AGE_MS = 7 * 86_400_000;
/** When a draft counts as abandoned: later than `setup` and fetching submodules can take. */
const MAX_DRAFT_MS = 3 * 3_600_000;

export interface Prepared {
  /** A new id for each build, so that a workspace can tell whether its layers were replaced. */
  id: string;
  /** The commit's tree, and the tree of the files as `setup` left them. */
  tree: string;
  disk: string;
  /** A digest of the refs that its git repository has. */
  refs: string;
  /** Paths that `setup` left and that could not be published anyway. */
  leftOut: string[];
  layered: LayeredMount[];
  failedSetup?: CommandRecord;
  /** Lines of `setup` that failed without failing it. */
  failedLines: string[];
}

export interface StoredPrepared extends Prepared {
  kilobytes: number;
  madeAt: number;
  /** Nothing private was fetched into it. */
  isPublic?: boolean;
}

export const preparedRoot = (root: string): string => join(root, 'prepared');

export async function readPrepared(folder: string): Promise<StoredPrepared | undefined> {
  try {
    return JSON.parse(await readFile(join(folder, PARTS.record), 'utf8')) as StoredPrepared;
  } catch {
    return undefined;
  }
}

export const markUsed = (folder: string): Promise<void> => utimes(folder, new Date(), new Date());

export const layerOf = (folder: string, { id }: Prepared, mount: LayeredMount): string =>
  join(folder, PARTS.layers, id, mount);

interface Entry {
  folder: string;
  usedAt: number;
  /** Undefined for a draft. */
  prepared: StoredPrepared | undefined;
}

/** Lists the prepared workspaces, most recently used first. */
async function entriesOf(root: string): Promise<Entry[]> {
  const names = await readdir(preparedRoot(root)).catch(() => []);
  const entries = names.map(async (name): Promise<Entry> => {
    const folder = join(preparedRoot(root), name);
    const usedAt = (await stat(folder).catch(() => undefined))?.mtimeMs ?? Date.now();
    return { folder, usedAt, prepared: name.endsWith('.draft') ? undefined : await readPrepared(folder) };
  });
  return (await Promise.all(entries)).sort((one, other) => other.usedAt - one.usedAt);
}

export async function lastPreparedOf(root: string, repoId: number, mustBePublic: boolean): Promise<string | undefined> {
  const fits = ({ folder, prepared }: Entry): unknown =>
    prepared && (prepared.isPublic || !mustBePublic) && basename(folder).startsWith(`${repoId}-`);
  return (await entriesOf(root)).find(fits)?.folder;
}

/** Copies the package managers' caches from an earlier prepared workspace into `home`. They only save time. */
export async function seedCaches(earlier: string, home: string, signal: AbortSignal): Promise<void> {
  const prepared = await readPrepared(earlier);
  if (!prepared) return;
  const isLayered = prepared.layered.includes('home');
  const place = isLayered ? layerOf(earlier, prepared, 'home') : join(earlier, PARTS.workspace, 'home');
  const earlierHome = await realpath(place).catch(() => undefined);
  if (!earlierHome) return;
  for (const name of CACHE_FOLDERS) {
    const cache = join(earlierHome, name);
    // Skip a cache behind a symbolic link, which `setup` could have pointed at a host folder.
    if ((await realpath(cache).catch(() => undefined)) !== cache) continue;
    await mkdir(join(home, name), { recursive: true });
    await copyContents(cache, join(home, name), signal).catch(() => signal.throwIfAborted());
  }
}

async function namesInUse(root: string): Promise<Set<string>> {
  const runs = await readdir(join(root, 'workspaces')).catch(() => []);
  const uses = await Promise.all(runs.map((run) => readdir(join(root, 'workspaces', run, USES)).catch(() => [])));
  return new Set(uses.flat());
}

/**
 * Evicts the unused prepared workspaces that are too old or do not fit in `limitKb`, and then at least `wantedKb` more,
 * least recently used first. Returns how many were evicted.
 */
export async function evictPrepared(root: string, limitKb: number, wantedKb = 0): Promise<number> {
  const entries = await entriesOf(root);
  const inUse = await namesInUse(root);
  const unused = entries.filter(({ folder }) => !inUse.has(basename(folder)));
  const unusedKb = unused.reduce((sum, { prepared }) => sum + (prepared?.kilobytes ?? 0), 0);
  let roomKb = Math.min(limitKb, unusedKb - wantedKb);
  let evicted = 0;
  for (const { folder, usedAt, prepared } of unused) {
    const isKept = prepared
      ? prepared.kilobytes <= roomKb && Date.now() - prepared.madeAt < MAX_AGE_MS
      : Date.now() - usedAt < MAX_DRAFT_MS;
    if (isKept) {
      roomKb -= prepared?.kilobytes ?? 0;
      continue;
    }
    await throwAway(root, folder);
    evicted++;
  }
  return evicted;
}
