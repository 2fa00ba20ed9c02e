import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type CommandRecord, INSIDE, INSIDE_PACK, REPOSITORY_COMMAND, recordOf } from '../domain/execution/sandbox.ts';
import type { Remote } from '../domain/git/checkpoints.ts';
import type { HostPolicy } from '../domain/network/hosts.ts';
import { offlinePreparation } from '../domain/network/package-managers.ts';
import type { Recipe } from '../domain/recipe/recipe.ts';
import { digestOf } from '../system/digest.ts';
import { writeWithFolders } from '../system/folders.ts';
import { type Refs, setRefsCommand, writeAgentRepository } from './agent-git.ts';
import { lineOf } from './git.ts';
import { splitOffLayers } from './layers.ts';
import type { ObjectStore } from './object-store.ts';
import { PARTS, type Prepared, seedCaches } from './prepared.ts';
import { runSetup } from './run-setup.ts';
import { scan } from './scan.ts';
import { mountsOf, type Runtime, Shell } from './shell.ts';
import { checkOutSubmodules } from './submodules.ts';
import { hostGit } from './workspace.ts';

/** How a repository's files are made ready for work. */
export interface SetupPlan {
  /** The commit that `setup` runs on. It holds nothing that an agent or a fork wrote. */
  commit: string;
  recipe: Recipe;
  /** What `setup` may reach. */
  hosts: HostPolicy;
  /** What the agent's commands and the check may reach. */
  workingHosts: HostPolicy;
  /**
   * A tree to set up in place of the commit. `setup` then reaches only `workingHosts`, and its output is not shared.
   */
  untrustedTree?: string;
  /** The most time for one run of `setup` or of the check. */
  timeoutMs: number;
  base: Refs['base'];
  /** Leaves out tags that are not reachable from `commit`, since they may hold the answer to an evaluation's task. */
  hidesLaterTags?: boolean;
  usesLfs: boolean;
  /** The spec pack, if there is one. */
  pack?: { commit: string; read(): Promise<ReadonlyMap<string, Uint8Array>> };
  privateRemote?(url: string): Promise<Remote | undefined>;
}

/** Whether `setup` may fetch something private. Results and caches of such a plan must not reach one that may not. */
export const fetchesPrivately = ({ hosts, privateRemote }: SetupPlan): boolean =>
  Boolean(hosts.registries?.length || privateRemote);

export interface PrepareOptions {
  plan: SetupPlan;
  refs: Refs;
  url: string;
  store: ObjectStore;
  runtime: Runtime;
  mirror: { root: string; objects: string };
  /** An earlier prepared workspace of the same repository, whose caches `setup` starts with. */
  earlier: string | undefined;
  signal: AbortSignal;
}

async function addPack(shell: Shell, outputs: string, { pack }: SetupPlan, signal: AbortSignal): Promise<void> {
  const files = (await pack?.read()) ?? new Map<string, Uint8Array>();
  if (!files.size) return;
  for (const [path, bytes] of files) await writeWithFolders(join(outputs, 'spec', path), bytes);
  // Copy inside the sandbox, since the repository may have a symbolic link where the pack goes.
  const script = `mkdir -p ${INSIDE_PACK} && cp -rn ${INSIDE.outputs}/spec/. ${INSIDE_PACK}`;
  await shell.runPlain({ ...REPOSITORY_COMMAND, script, signal });
}

/** Checks the plan's commit out under `draft`, and runs `setup` there. */
export async function prepare(draft: string, options: PrepareOptions): Promise<Prepared> {
  const { plan, refs, url, store, runtime, mirror, earlier, signal } = options;
  const { commit, recipe, hosts, workingHosts, untrustedTree, timeoutMs, usesLfs } = plan;
  const folder = join(draft, PARTS.workspace);
  const mounts = mountsOf(folder, mirror.objects);
  for (const path of [mounts.files, mounts.home, mounts.tmp, mounts.outputs]) await mkdir(path, { recursive: true });
  const git = hostGit(folder, store);
  const shell = new Shell(folder, { runtime, recipe, mirrorObjects: mirror.objects });
  await git(['read-tree', '--reset', '-u', commit], { signal });
  await writeAgentRepository(folder, url, mirror.objects);
  if (earlier && recipe.setup) await seedCaches(earlier, mounts.home, signal);
  await shell.runPlain(setRefsCommand(refs));

  const { toolchain } = await runtime.toolchains.provide(recipe, signal);
  const run = async (script: string): Promise<CommandRecord> =>
    recordOf(script, await shell.runPlain({ ...REPOSITORY_COMMAND, script, hosts, toolchain, signal }));
  const { privateRemote } = plan;
  const submodules = await checkOutSubmodules({
    files: mounts.files,
    commit,
    store,
    url,
    mirrorsRoot: mirror.root,
    privateRemote,
    run,
    signal,
  });
  if (untrustedTree) await git(['read-tree', '--reset', '-u', untrustedTree], { signal });
  const title = untrustedTree ? 'Setup, for the dependencies of the change' : 'Setup';
  const setupOptions = {
    label: { title, isStored: true },
    hosts: untrustedTree ? workingHosts : hosts,
    timeoutMs,
    signal,
  };
  const setup = recipe.setup ? await runSetup(shell, recipe.setup, setupOptions) : undefined;
  const willBeOffline = !untrustedTree && !workingHosts.downloads;
  const forOffline = willBeOffline && setup?.record.exitCode === 0 && offlinePreparation(setup.record.command);
  if (forOffline) {
    const label = { title: 'Setup, for working offline', command: forOffline };
    await shell.run({ ...REPOSITORY_COMMAND, script: forOffline, hosts, signal, label });
  }
  if (recipe.lintSetup && !setup?.record.exitCode)
    await runSetup(shell, recipe.lintSetup, {
      ...setupOptions,
      label: { title: 'Setup, for the linters', isStored: true },
    });
  await addPack(shell, mounts.outputs, plan, signal);
  signal.throwIfAborted();

  const { leftOut } = await scan(git, { files: mounts.files, usesLfs, isUnlimited: true });
  const tree = untrustedTree ?? (await store.treeOf(commit));
  const disk = lineOf(await git(['write-tree']));
  if (disk !== tree) await store.exportPack(disk, tree, join(draft, PARTS.packs));
  const id = randomUUID();
  const layered = runtime.sandbox.canLayer ? await splitOffLayers(folder, join(draft, PARTS.layers, id), git) : [];
  return {
    id,
    tree,
    disk,
    layered,
    refs: digestOf(refs),
    leftOut: leftOut.map(({ path }) => path),
    failedSetup: [setup?.record, submodules].find((record) => record?.exitCode),
    failedLines: setup?.failedLines ?? [],
  };
}
