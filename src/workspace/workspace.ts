import { readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import type { LeftOut } from '../domain/agent/conversation.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { fieldsOf, type Git, gitIn, joinFields, lineOf } from './git.ts';
import type { ObjectStore } from './object-store.ts';
import { scan } from './scan.ts';
import type { Shell, ShellOptions } from './shell.ts';

/**
 * What a workspace's folder holds. `disk` is the tree of its files as they are. `tree` is the run's work, which lacks
 * whatever `setup` left behind. A step's work is the difference between `disk` before it and after.
 */
export interface WorkspaceState extends Snapshot {
  disk: string;
  /**
   * The name of the prepared workspace that this one started from. `layers` are its folders, mounted under this one's.
   */
  origin: string;
  layers: NonNullable<ShellOptions['layers']>;
  /** When its files were copied from there, in milliseconds. */
  copiedAt: number;
  usesLfs: boolean;
  /** Paths that `setup` left and that could not be published anyway. */
  setupLeftOut: string[];
  failedSetup?: CommandRecord;
}

/**
 * How a workspace came to hold the files that were asked for. `kept`: it is as its last step left it. `moved`: its
 * tracked files were changed to another tree. `created`: it is a new folder, without an earlier one's `/tmp`, ignored
 * files and git state.
 */
export type Arrival = 'kept' | 'moved' | 'created';

const STATE_FILE = 'state.json';
/** A little over a second, since files' times lag behind the clock. */
const SAME_SECOND_MS = 1050;

/** The host's git for a workspace. It uses the run's object store, and never the `.git` among the files. */
export const hostGit = (folder: string, store: ObjectStore): Git =>
  gitIn(store.folder, { workTree: join(folder, 'files'), index: join(folder, 'index') });

export const refreshIndex = (git: Git, signal?: AbortSignal): Promise<unknown> =>
  git(['update-index', '-q', '--ignore-submodules', '--refresh'], { allow: [1], signal });

/** Returns undefined if the folder is gone, or its worker died with a step unfinished. */
export async function readState(folder: string): Promise<WorkspaceState | undefined> {
  try {
    return JSON.parse(await readFile(join(folder, STATE_FILE), 'utf8')) as WorkspaceState;
  } catch {
    return undefined;
  }
}

export class Workspace {
  readonly shell: Shell;
  readonly #folder: string;
  readonly #store: ObjectStore;
  readonly #git: Git;
  #state: WorkspaceState;
  #arrival: Arrival;
  #dirtiedAt = 0;

  constructor(folder: string, state: WorkspaceState, store: ObjectStore, shell: Shell, arrival: Arrival) {
    this.#arrival = arrival;
    this.shell = shell;
    this.#folder = folder;
    this.#state = state;
    this.#store = store;
    this.#git = hostGit(folder, store);
  }

  get arrival(): Arrival {
    return this.#arrival;
  }

  get isNew(): boolean {
    return this.#arrival !== 'kept';
  }

  get snapshot(): Snapshot {
    return { commit: this.#state.commit, tree: this.#state.tree };
  }

  get failedSetup(): CommandRecord | undefined {
    return this.#state.failedSetup;
  }

  /** Call before anything may write. Until `markClean`, whoever opens this workspace rebuilds it. */
  markDirty(): Promise<void> {
    this.#dirtiedAt = Date.now();
    return rm(join(this.#folder, STATE_FILE), { force: true });
  }

  /** Call this only once the step's result is stored, or a retried step would start from its own partial changes. */
  markClean(): Promise<void> {
    return writeFile(join(this.#folder, STATE_FILE), JSON.stringify(this.#state));
  }

  /** Changes just the files in which `tree` differs from the present work. */
  async moveTo(tree: string): Promise<void> {
    if (tree === this.#state.tree) return;
    await this.markDirty();
    const disk = await this.#store.overlay(this.#state.disk, this.#state.tree, tree);
    await this.#git(['read-tree', '--reset', '-u', disk]);
    this.#state = { ...this.#state, tree, disk };
    if (this.#arrival === 'kept') this.#arrival = 'moved';
    await this.markClean();
  }

  /** Takes what has changed on disk into the work, and saves that as a checkpoint. */
  async capture(): Promise<LeftOut[]> {
    const store = this.#store;
    const before = this.#state;
    if (this.#dirtiedAt - before.copiedAt < SAME_SECOND_MS) await this.#compareContents();
    const { touched, leftOut } = await scan(this.#git, { files: join(this.#folder, 'files'), usesLfs: before.usesLfs });
    if (touched.some((name) => posix.basename(name) === '.gitignore')) await this.#forgetNewlyIgnored();
    if (touched.length) {
      const disk = lineOf(await this.#git(['write-tree']));
      const tree = await store.overlay(before.tree, before.disk, disk);
      if (tree !== before.tree) await store.checkpoint(tree, before.tree);
      this.#state = { ...before, tree, disk };
    }
    return leftOut.filter(({ path }) => !before.setupLeftOut.includes(path));
  }

  /**
   * Git compares times by the second, so it misses an edit that keeps a file's size and modification time within the
   * second in which the file was copied. With an index that seems older than every file, it reads them all instead.
   */
  async #compareContents(): Promise<void> {
    await utimes(join(this.#folder, 'index'), 1, 1);
    await refreshIndex(this.#git);
  }

  /** An agent that generates a file and then ignores it does not mean to commit it. */
  async #forgetNewlyIgnored(): Promise<void> {
    const [ignored, committed] = await Promise.all([
      this.#git(['ls-files', '-z', '--cached', '--ignored', '--exclude-standard']),
      this.#git(['ls-tree', '-r', '-z', '--name-only', this.#state.commit]),
    ]);
    const kept = new Set(fieldsOf(committed, 'latin1'));
    const input = joinFields(fieldsOf(ignored, 'latin1').filter((name) => !kept.has(name)));
    await this.#git(['update-index', '-z', '--force-remove', '--stdin'], { input });
  }

  /** Returns false for an ignored file, and for one inside a submodule. */
  async tracks(path: string): Promise<boolean> {
    return (await this.#git(['ls-files', '-z', '--', path])).length > 0;
  }
}
