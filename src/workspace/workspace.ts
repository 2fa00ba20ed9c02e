import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { utimes } from 'node:fs/promises';
import { join, posix } from 'node:path';
import type { LeftOut } from '../domain/agent/conversation.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { leftoversOf } from '../domain/git/leftovers.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { fieldsOf, type Git, gitIn, joinFields, lineOf } from './git.ts';
import { hasAllParts, matchesIndex, refreshIndex } from './intact.ts';
import type { ObjectStore } from './object-store.ts';
import { differingFiles, pathOf, scan } from './scan.ts';
import type { Shell, ShellOptions } from './shell.ts';
import { isUnchanged, type Stamp, stampOf } from './stamp.ts';
import type { Excess } from './step-limits.ts';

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
  /**
   * When files last arrived with older modification times, from the prepared workspace or by a command, in
   * milliseconds.
   */
  copiedAt: number;
  usesLfs: boolean;
  /** Paths that `setup` left and that could not be published anyway. */
  setupLeftOut: string[];
  failedSetup?: CommandRecord;
  /** The tracked files that are known to differ from the index. Their names are in Latin-1. */
  unsaved?: string[];
  /** The files that the last capture left out. */
  leftOut?: LeftOut[];
  excess?: Excess;
  stamp?: Stamp;
}

/**
 * How a workspace came to hold the files that were asked for. `kept`: it is as its last step left it. `moved`: its
 * tracked files were changed to another tree. `created`: it is a new folder, without an earlier one's `/tmp`, ignored
 * files and git state.
 */
export type Arrival = 'kept' | 'moved' | 'created';

/** Each step reads, removes and writes this small file, synchronously, since the thread pool would take longer. */
const STATE_FILE = 'state.json';
const MAX_LISTED = 20;
/** A little over a second, since files' times lag behind the clock. */
const SAME_SECOND_MS = 1050;

/** The host's git for a workspace. It uses the run's object store, and never the `.git` among the files. */
export const hostGit = (folder: string, store: ObjectStore): Git =>
  gitIn(store.folder, { workTree: join(folder, 'files'), index: join(folder, 'index') });

/** Returns undefined if the folder is gone, or its worker died with a step unfinished. */
export function readState(folder: string): WorkspaceState | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, STATE_FILE), 'utf8')) as WorkspaceState;
  } catch {
    return undefined;
  }
}

export class Workspace {
  readonly shell: Shell;
  readonly #folder: string;
  readonly #files: string;
  readonly #store: ObjectStore;
  readonly #git: Git;
  #state: WorkspaceState;
  #arrival: Arrival;
  #dirtiedAt = 0;
  /** The files were found whole when the workspace was opened, and no step has run since. */
  #isJustChecked = false;
  #lastAdded: string[] = [];

  constructor(folder: string, state: WorkspaceState, store: ObjectStore, shell: Shell, arrival: Arrival) {
    this.#arrival = arrival;
    this.shell = shell;
    this.#folder = folder;
    this.#files = join(folder, 'files');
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

  #hasAllParts(): boolean {
    return hasAllParts(this.#folder, [...this.#store.parts, ...Object.values(this.#state.layers)]);
  }

  #damaged(): Error {
    return new Error(`Files of ${this.#folder} were removed or changed from outside. The next attempt rebuilds it.`);
  }

  /**
   * Whether the files are still as the last step left them. Any difference would be mistaken for the next step's work.
   */
  async isIntact(): Promise<boolean> {
    if (!this.#hasAllParts()) return false;
    const { stamp, unsaved } = this.#state;
    const known = new Set(unsaved);
    const isSame = stamp !== undefined && stamp.digest === stampOf(this.#files)?.digest;
    this.#isJustChecked = isSame || (await matchesIndex(this.#git, (name) => known.has(name)));
    return this.#isJustChecked;
  }

  /** Call before anything may write. Until `markClean`, whoever opens this workspace rebuilds it. */
  async markDirty(): Promise<void> {
    rmSync(join(this.#folder, STATE_FILE), { force: true });
    if (!this.#isJustChecked && !(await this.isIntact())) throw this.#damaged();
    this.#isJustChecked = false;
    this.#dirtiedAt = Date.now();
  }

  /** Call this only once the step's result is stored, or a retried step would start from its own partial changes. */
  async markClean(): Promise<void> {
    writeFileSync(join(this.#folder, STATE_FILE), JSON.stringify(this.#state));
  }

  /** Marks files that Pullhand has just put here as clean. Some may differ from the index, as by their line endings. */
  async markCheckedOut(): Promise<void> {
    const differing = await differingFiles(this.#git);
    if (!this.#hasAllParts() || differing.some(({ status }) => status === 'D')) throw this.#damaged();
    this.#state = { ...this.#state, unsaved: differing.map(({ path }) => path), stamp: undefined };
    this.#isJustChecked = true;
    await this.markClean();
  }

  /** Changes just the files in which `tree` differs from the present work. */
  async moveTo(tree: string): Promise<void> {
    if (tree === this.#state.tree) return;
    await this.markDirty();
    const disk = await this.#store.overlay(this.#state.disk, this.#state.tree, tree);
    await this.#git(['read-tree', '--reset', '-u', disk]);
    this.#state = { ...this.#state, tree, disk };
    this.#lastAdded = [];
    if (this.#arrival === 'kept') this.#arrival = 'moved';
    await this.markCheckedOut();
  }

  /** Adds the changes on disk to the run's work, and saves a checkpoint. Returns the files that were left out. */
  async capture(): Promise<LeftOut[]> {
    if (!this.#hasAllParts()) throw this.#damaged();
    const stamp = stampOf(this.#files);
    if (!isUnchanged(this.#state.stamp, stamp, this.#dirtiedAt))
      this.#state = { ...(await this.#saveChanges()), stamp };
    return this.#state.leftOut ?? [];
  }

  async #saveChanges(): Promise<WorkspaceState> {
    const store = this.#store;
    const before = this.#state;
    if (this.#dirtiedAt - before.copiedAt < SAME_SECOND_MS) await this.#compareContents();
    const options = { files: this.#files, usesLfs: before.usesLfs, excess: before.excess };
    const { removed, added, leftOut, unsaved, excess, copiedAt } = await scan(this.#git, options);
    // No command can remove these parts, so if one is missing, something outside the step deleted the files.
    if (!this.#hasAllParts()) throw this.#damaged();
    const touched = [...removed, ...added];
    const changesIgnoring = touched.some((name) => posix.basename(name) === '.gitignore');
    if (changesIgnoring) await this.#forgetNewlyIgnored();
    this.#lastAdded = changesIgnoring ? [] : added;

    const disk = touched.length ? lineOf(await this.#git(['write-tree'])) : before.disk;
    const tree = await store.overlay(before.tree, before.disk, disk);
    if (tree !== before.tree) await store.checkpoint(tree, before.tree);
    const ofSetup = new Set(before.setupLeftOut);
    const listed = leftOut.filter(({ path }) => !ofSetup.has(path)).slice(0, MAX_LISTED);
    return { ...before, tree, disk, unsaved, excess, leftOut: listed, copiedAt: Math.max(before.copiedAt, copiedAt) };
  }

  /**
   * Git compares times by the second, so it misses an edit that keeps a file's size and modification time within the
   * second in which the file was copied. With an index that seems older than every file, it reads them all instead.
   */
  async #compareContents(): Promise<void> {
    await utimes(join(this.#folder, 'index'), 1, 1);
    await refreshIndex(this.#git);
  }

  /**
   * Removes newly ignored files from the index: an agent that generates a file and then ignores it does not mean to
   * commit it.
   */
  async #forgetNewlyIgnored(): Promise<void> {
    const [ignored, committed] = await Promise.all([
      this.#git(['ls-files', '-z', '--cached', '--ignored', '--exclude-standard']),
      this.#git(['ls-tree', '-r', '-z', '--name-only', this.#state.commit]),
    ]);
    const kept = new Set(fieldsOf(committed, 'latin1'));
    const input = joinFields(fieldsOf(ignored, 'latin1').filter((name) => !kept.has(name)));
    await this.#git(['update-index', '-z', '--force-remove', '--stdin'], { input });
  }

  /** Lists the new files that git would commit, in the form that `isLeftover` reads. */
  async leftovers(): Promise<string[]> {
    const untracked = async (...flags: string[]): Promise<string[]> =>
      fieldsOf(await this.#git(['ls-files', '-z', '--others', '--exclude-standard', ...flags]));
    const files = await untracked();
    const folders = files.length ? (await untracked('--directory')).filter((path) => path.endsWith('/')) : [];
    return leftoversOf(files, folders);
  }

  /** Returns false for an ignored file, and for one inside a submodule. */
  async tracks(path: string): Promise<boolean> {
    if (this.#lastAdded.some((name) => pathOf(name) === path)) return true;
    return (await this.#git(['ls-files', '-z', '--', path])).length > 0;
  }
}
