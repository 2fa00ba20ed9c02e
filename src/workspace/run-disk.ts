import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Sandbox } from '../domain/execution/sandbox.ts';
import type { CheckpointStore, Remote } from '../domain/git/checkpoints.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { copyContents, ensureFolder, exclusively, removeFolder } from '../system/folders.ts';
import { Mirror } from './mirror.ts';
import { ObjectStore } from './object-store.ts';
import { prepare, type Recipe } from './prepare.ts';
import { hostGit, readState, type Surroundings, Workspace, type WorkspaceState } from './workspace.ts';

export interface DiskOptions {
  root: string;
  sandbox: Sandbox;
  checkpoints: CheckpointStore;
}

export interface WorkspaceOrder {
  name: string;
  snapshot: Snapshot;
  recipe: Recipe;
  signal: AbortSignal;
}

const runsFolder = (root: string): string => join(root, 'workspaces');

/** One run's share of this worker's disk. All of it is a cache: what is missing is rebuilt. */
export class RunDisk {
  readonly store: ObjectStore;
  readonly #folder: string;
  readonly #url: string;
  readonly #around: Surroundings;

  constructor({ root, sandbox, checkpoints }: DiskOptions, runId: string, remote: Remote) {
    const mirror = new Mirror(join(root, 'mirrors'), remote);
    this.#folder = join(runsFolder(root), runId);
    this.#url = remote.url;
    this.store = new ObjectStore(join(this.#folder, 'git'), runId, mirror, checkpoints);
    this.#around = { store: this.store, sandbox, mirrorObjects: mirror.objects };
  }

  /** The commit after `setup`. Nothing ever runs in it again; each workspace is a copy. */
  async ensurePrepared(
    commit: string,
    recipe: Recipe,
    signal: AbortSignal,
  ): Promise<{ folder: string; state: WorkspaceState }> {
    const folder = join(this.#folder, `prepared-${commit}`);
    await this.store.ensureCommit(commit, signal);
    return exclusively(folder, async () => {
      if (!(await readState(folder))) await removeFolder(folder);
      await ensureFolder(folder, (draft) => prepare(draft, { commit, url: this.#url, recipe, signal }, this.#around));
      const state = await readState(folder);
      if (!state) throw new Error(`${folder} vanished as it was prepared`);
      return { folder, state };
    });
  }

  async #copyPrepared(folder: string, { snapshot, recipe, signal }: WorkspaceOrder): Promise<WorkspaceState> {
    const prepared = await this.ensurePrepared(snapshot.commit, recipe, signal);
    await removeFolder(folder);
    await ensureFolder(folder, async (draft) => {
      await copyContents(prepared.folder, draft, signal);
      // The copies have new inodes, which the index would take for changes.
      await hostGit(draft, this.store)(['update-index', '-q', '--ignore-submodules', '--refresh'], {
        allow: [1],
        signal,
      });
    });
    return prepared.state;
  }

  #folderOf(name: string): string {
    return join(this.#folder, `work-${encodeURIComponent(name)}`);
  }

  async discard(names: string[]): Promise<void> {
    for (const folder of names.map((name) => this.#folderOf(name)))
      await exclusively(folder, () => removeFolder(folder));
  }

  /** Gives `work` the named workspace, holding exactly the snapshot's files. */
  use<Result>(order: WorkspaceOrder, work: (workspace: Workspace) => Promise<Result>): Promise<Result> {
    const { name, snapshot, signal } = order;
    const folder = this.#folderOf(name);
    return exclusively(folder, async () => {
      const found = await readState(folder);
      const isUsable = found?.commit === snapshot.commit;
      if (!isUsable || found.tree !== snapshot.tree) await this.store.ensure(snapshot, signal);
      const workspace = new Workspace(folder, isUsable ? found : await this.#copyPrepared(folder, order), this.#around);
      await workspace.moveTo(snapshot.tree);
      await utimes(this.#folder, new Date(), new Date());
      return work(workspace);
    });
  }
}

export async function runsOnDisk(root: string): Promise<string[]> {
  const names = await readdir(runsFolder(root)).catch(() => []);
  return names.filter((name) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(name));
}

export const discardRunDisk = (root: string, runId: string): Promise<void> =>
  removeFolder(join(runsFolder(root), runId));

/** Moves a run's folder to where it outlasts the run. Gives the place, or nothing if this worker has none of it. */
export async function keepRunDisk(root: string, runId: string): Promise<string | undefined> {
  const [from, to] = [join(runsFolder(root), runId), join(root, 'debug', runId)];
  await mkdir(dirname(to), { recursive: true, mode: 0o700 });
  if (existsSync(from) && !existsSync(to)) await rename(from, to);
  return existsSync(to) ? to : undefined;
}

/** A workspace this idle belongs to a run that waits for a person. */
const IDLE_MS = { workspaces: 12 * 3_600_000, mirrors: 30 * 86_400_000, debug: 7 * 86_400_000 };

export async function pruneDisk(root: string): Promise<void> {
  for (const [kind, idleMs] of Object.entries(IDLE_MS)) {
    for (const name of await readdir(join(root, kind)).catch(() => [])) {
      const used = await stat(join(root, kind, name)).catch(() => undefined);
      if (used && Date.now() - used.mtimeMs > idleMs) await removeFolder(join(root, kind, name));
    }
  }
}
