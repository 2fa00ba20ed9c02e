import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pTimeout from 'p-timeout';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import type { CheckpointStore, Remote } from '../domain/git/checkpoints.ts';
import type { Provision } from '../domain/recipe/provision.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { digestOf } from '../system/digest.ts';
import {
  copyContents,
  ensureFolder,
  exclusively,
  kilobytesOf,
  replaceFile,
  writeWithFolders,
} from '../system/folders.ts';
import { type Refs, setRefsCommand } from './agent-git.ts';
import { runFolder } from './disk-cleanup.ts';
import { withSpace } from './disk-space.ts';
import { GitError } from './git.ts';
import { hasAllParts, matchesIndex, refreshIndex } from './intact.ts';
import { Mirror } from './mirror.ts';
import { ObjectStore } from './object-store.ts';
import { fetchesPrivately, prepare, type SetupPlan } from './prepare.ts';
import {
  lastPreparedOf,
  layerOf,
  markUsed,
  PARTS,
  type Prepared,
  preparedRoot,
  readPrepared,
  type StoredPrepared,
  USES,
} from './prepared.ts';
import { pathOf } from './scan.ts';
import { type Runtime, Shell } from './shell.ts';
import { throwAway } from './trash.ts';
import { type Arrival, hostGit, readState, Workspace, type WorkspaceState } from './workspace.ts';

export interface DiskOptions extends Runtime {
  root: string;
  checkpoints: CheckpointStore;
}

export interface WorkspaceRequest {
  name: string;
  snapshot: Snapshot;
  plan: SetupPlan;
  signal: AbortSignal;
}

/** One run's share of this worker's disk. All of it is a cache: what is missing is rebuilt. */
export class RunDisk {
  readonly store: ObjectStore;
  readonly #options: DiskOptions;
  readonly #remote: Remote;
  readonly #mirror: Mirror;
  readonly #folder: string;

  constructor(options: DiskOptions, runId: string, remote: Remote) {
    this.#options = options;
    this.#remote = remote;
    this.#mirror = new Mirror(join(options.root, 'mirrors'), remote);
    this.#folder = runFolder(options.root, runId);
    this.store = new ObjectStore(join(this.#folder, 'git'), runId, this.#mirror, options.checkpoints);
  }

  get mirrorHosts(): string[] {
    return this.#options.sandbox.mirrorHosts;
  }

  provide({ recipe }: Pick<SetupPlan, 'recipe'>, signal: AbortSignal): Promise<Provision> {
    return this.#options.toolchains.provide(recipe, signal);
  }

  async lastRelease(commit: string, signal: AbortSignal): ReturnType<Mirror['lastRelease']> {
    await this.#mirror.fetchTags(undefined, signal);
    return this.#mirror.lastRelease(commit);
  }

  withSpace<Result>(
    work: () => Promise<Result>,
    failure: (result: Result) => CommandRecord | undefined,
  ): Promise<Result> {
    return withSpace(this.#options.root, work, failure);
  }

  /** Returns the prepared workspace's name: a hash of everything that affects the result of `setup`. */
  async #preparedName(plan: SetupPlan, signal: AbortSignal): Promise<string> {
    const { commit, recipe, hosts, workingHosts, untrustedTree, pack, privateRemote } = plan;
    const { setup, lintSetup, env, services } = recipe;
    const { name, canLayer } = this.#options.sandbox;
    const { tools } = await this.provide(plan, signal);
    const access = [hosts.allowed, hosts.registries?.length, Boolean(privateRemote), Boolean(workingHosts.downloads)];
    const change = untrustedTree && [untrustedTree, workingHosts.allowed];
    const digest = digestOf({
      commit,
      change,
      setup,
      lintSetup,
      env,
      services,
      tools,
      access,
      pack: pack?.commit,
      name,
      canLayer,
    });
    return `${this.#remote.repoId}-${digest}`;
  }

  /** Tags are fetched once for each run. */
  async #refs(plan: SetupPlan, head: string, signal: AbortSignal): Promise<Refs> {
    const file = join(this.#folder, 'tags');
    await this.store.ensureCommit(plan.base.commit, signal);
    await exclusively(`${file}/fetch`, async () => {
      if (existsSync(file)) return;
      await replaceFile(file, await this.#mirror.fetchTags(plan.hidesLaterTags ? plan.commit : undefined, signal));
    });
    return { head, base: plan.base, tags: await readFile(file, 'utf8') };
  }

  /**
   * Runs `setup` and stores the result. It is private to this run if `setup` failed, perhaps temporarily, or ran on a
   * change.
   */
  async #prepare(plan: SetupPlan, places: { shared: string; own: string }, signal: AbortSignal): Promise<void> {
    const { root } = this.#options;
    const { repoId, origin } = this.#remote;
    const url = origin ?? this.#remote.url;
    const isPublic = !fetchesPrivately(plan);
    const draft = `${places.shared}.${randomUUID().slice(0, 8)}.draft`;
    await mkdir(preparedRoot(root), { recursive: true, mode: 0o700 });
    try {
      const options = {
        plan,
        url,
        signal,
        store: this.store,
        runtime: this.#options,
        refs: await this.#refs(plan, plan.commit, signal),
        mirror: { root: join(root, 'mirrors'), objects: this.#mirror.objects },
        earlier: await lastPreparedOf(root, repoId, isPublic),
      };
      const prepared = await this.withSpace(
        () => prepare(draft, options),
        ({ failedSetup }) => failedSetup,
      );
      const stored: StoredPrepared = { ...prepared, isPublic, kilobytes: await kilobytesOf(draft), madeAt: Date.now() };
      await writeFile(join(draft, PARTS.record), JSON.stringify(stored));
      const folder = prepared.failedSetup || plan.untrustedTree ? places.own : places.shared;
      // Another process with the same data folder may have been first.
      if (await readPrepared(folder)) return;
      await throwAway(root, folder);
      await rename(draft, folder);
    } finally {
      await throwAway(root, draft);
    }
  }

  /** Returns the plan's commit after `setup`, reusing an earlier run's result if there is one. */
  async ensurePrepared(plan: SetupPlan, signal: AbortSignal): Promise<{ folder: string; prepared: Prepared }> {
    await this.store.ensureCommit(plan.commit, signal);
    const name = await this.#preparedName(plan, signal);
    const places = { own: join(this.#folder, name), shared: join(preparedRoot(this.#options.root), name) };
    await writeWithFolders(join(this.#folder, USES, name), '');

    async function find(): Promise<{ folder: string; prepared: Prepared } | undefined> {
      for (const folder of [places.own, places.shared]) {
        const prepared = await readPrepared(folder);
        if (prepared) return { folder, prepared };
      }
      return undefined;
    }
    const findOrPrepare = async (): ReturnType<typeof find> => {
      signal.throwIfAborted();
      if (!(await find())) await this.#prepare(plan, places, signal);
      return find();
    };
    // Another run may be setting the same commit up, and a cancel must not wait for that.
    const waiting = { milliseconds: Number.POSITIVE_INFINITY, signal };
    const found = (await find()) ?? (await pTimeout(exclusively(places.shared, findOrPrepare), waiting));
    if (!found) throw new Error(`${places.shared} vanished as it was prepared`);
    await markUsed(found.folder);
    return found;
  }

  #open(folder: string, state: WorkspaceState, { recipe }: SetupPlan, arrival: Arrival): Workspace {
    const options = { runtime: this.#options, recipe, mirrorObjects: this.#mirror.objects, layers: state.layers };
    return new Workspace(folder, state, this.store, new Shell(folder, options), arrival);
  }

  /** Returns the prepared workspace, rebuilt if it is damaged, since every copy would inherit the damage. */
  async #intactPrepared(plan: SetupPlan, signal: AbortSignal): ReturnType<RunDisk['ensurePrepared']> {
    const found = await this.ensurePrepared(plan, signal);
    const { folder, prepared } = found;
    const workspace = join(folder, PARTS.workspace);
    const others = prepared.layered.map((mount) => layerOf(folder, prepared, mount));
    if (prepared.disk !== prepared.tree) others.push(join(folder, PARTS.packs));
    const leftOut = new Set(prepared.leftOut);
    // Lock the workspace, since git may write the index while comparing, and only one process can do that at a time.
    const isIntact = await exclusively(workspace, async () => {
      const mayDiffer = (name: string): boolean => leftOut.has(pathOf(name));
      if (hasAllParts(workspace, others) && (await matchesIndex(hostGit(workspace, this.store), mayDiffer)))
        return true;
      if ((await readPrepared(folder))?.id === prepared.id) await throwAway(this.#options.root, folder);
      return false;
    });
    return isIntact ? found : this.ensurePrepared(plan, signal);
  }

  async #create(folder: string, { snapshot, plan, signal }: WorkspaceRequest, origin: string): Promise<Workspace> {
    const { folder: source, prepared } = await this.#intactPrepared(plan, signal);
    await this.store.importPacks(join(source, PARTS.packs));
    await throwAway(this.#options.root, folder);
    let copiedAt = Date.now();
    await ensureFolder(folder, async (draft) => {
      await copyContents(join(source, PARTS.workspace), draft, signal);
      copiedAt = Date.now();
      // Refresh the index, or git would treat the copies' new inodes as changes.
      await refreshIndex(hostGit(draft, this.store), signal);
    });
    const { tree, disk, leftOut, failedSetup, layered } = prepared;
    const layers = Object.fromEntries(layered.map((mount) => [mount, layerOf(source, prepared, mount)]));
    const state = { commit: snapshot.commit, tree, disk, origin, layers, failedSetup, usesLfs: plan.usesLfs };
    const workspace = this.#open(folder, { ...state, copiedAt, setupLeftOut: leftOut }, plan, 'created');
    const refs = await this.#refs(plan, snapshot.commit, signal);
    if (digestOf(refs) !== prepared.refs)
      await workspace.shell.runPlain(setRefsCommand(refs, { movesHead: snapshot.commit !== plan.commit }));
    await workspace.markCheckedOut();
    return workspace;
  }

  #folderOf(name: string): string {
    return join(this.#folder, `work-${encodeURIComponent(name)}`);
  }

  async discard(names: string[]): Promise<void> {
    for (const folder of names.map((name) => this.#folderOf(name)))
      await exclusively(folder, () => throwAway(this.#options.root, folder));
  }

  /** Runs `work` in the named workspace, holding exactly the snapshot's files over what the plan's `setup` left. */
  use<Result>(order: WorkspaceRequest, work: (workspace: Workspace) => Promise<Result>): Promise<Result> {
    const { name, snapshot, plan, signal } = order;
    const folder = this.#folderOf(name);
    return exclusively(folder, async () => {
      const origin = await this.#preparedName(plan, signal);
      const state = readState(folder);
      const isSuitable = state?.commit === snapshot.commit && state.origin === origin;
      const found = isSuitable ? this.#open(folder, state, plan, 'kept') : undefined;
      const kept = (await found?.isIntact()) ? found : undefined;
      if (kept?.snapshot.tree !== snapshot.tree) await this.store.ensure(snapshot, signal);
      const workspace = kept ?? (await this.#create(folder, order, origin));
      await workspace.moveTo(snapshot.tree).catch(async (error: unknown) => {
        // Reload the checkpoints, in case objects are missing from the disk and the next attempt would fail too.
        if (error instanceof GitError) await this.store.reload(snapshot.tree);
        throw error;
      });
      await markUsed(this.#folder);
      return work(workspace);
    });
  }
}
