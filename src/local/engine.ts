// Runs the evidence engine on a local repository, with no App, model or service.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { readSandboxConfig, readWorkerRules } from '../config/roles.ts';
import { PullhandError, StartupError } from '../domain/common/errors.ts';
import type { CommandLabel, CommandWatch } from '../domain/execution/live-output.ts';
import type { CheckpointStore } from '../domain/git/checkpoints.ts';
import { setupPolicy, workingPolicy } from '../domain/network/policies.ts';
import { checkLimitMs, limitedSettings, SETTINGS_PATHS, type Settings } from '../domain/project/settings.ts';
import { parseSettings } from '../domain/project/settings-file.ts';
import { type Choice, candidatesFor } from '../domain/recipe/candidates.ts';
import type { RecipeTrial } from '../domain/recipe/trial.ts';
import { findRecipe } from '../evidence/recipe/choose.ts';
import { moduleHostsOf } from '../evidence/recipe/module-hosts.ts';
import { Checker } from '../evidence/runs/checker.ts';
import { runtimeFor } from '../roles/runtime.ts';
import { digestOf } from '../system/digest.ts';
import { removeFolder } from '../system/folders.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { pruneDisk, runFolder } from '../workspace/disk-cleanup.ts';
import { keepSpace } from '../workspace/disk-space.ts';
import { GitError, requireGit } from '../workspace/git.ts';
import type { ObjectStore } from '../workspace/object-store.ts';
import type { SetupPlan } from '../workspace/prepare.ts';
import { type CommitFiles, filesOf } from '../workspace/repository-files.ts';
import { RunDisk } from '../workspace/run-disk.ts';
import { FileCache } from './file-cache.ts';
import { type Checkout, unreadable } from './trial/checkout.ts';

export interface EngineOptions {
  /** Is told of each recipe once it has been tried. */
  onTrial?(trial: RecipeTrial): unknown;
  checkout: Pick<Checkout, 'folder' | 'gitFolder' | 'origin' | 'name'>;
  /** The commit that gives the settings and the recipe, and that `setup` runs on. */
  base: SetupPlan['base'];
  head?: string;
  /** Uncommitted files, as a pack of what they add to their commit. */
  uncommitted?: { tree: string; pack: Uint8Array };
  /** The folder that keeps prepared workspaces and results after the command exits. */
  cacheFolder?: string;
  /** Changes the repository's settings. */
  adjust?(settings: Settings): Settings;
}

export interface Engine {
  checker: Checker;
  plan: Omit<SetupPlan, 'recipe'>;
  choice: Choice;
  /** Notes on what detection skipped. */
  notes: string[];
}

async function settingsOf(store: ObjectStore, { shas }: CommitFiles): Promise<Settings> {
  const [bytes] = await store.readBlobs(SETTINGS_PATHS.flatMap((path) => shas.get(path) ?? []));
  try {
    return parseSettings(bytes);
  } catch (error) {
    if (!(error instanceof PullhandError)) throw error;
    throw new StartupError([error.message, error.output, 'Correct it, and commit.'].filter(Boolean).join(' '));
  }
}

const checkpointsOf = ({ uncommitted }: EngineOptions): CheckpointStore => ({
  save: () => Promise.reject(new Error('No files are changed here, so there is nothing to save')),
  list: async () => (uncommitted ? [{ id: 1, tree: uncommitted.tree }] : []),
  pack: async () => uncommitted?.pack ?? new Uint8Array(),
});

/** Shows that a command runs, and none of its output. */
function watchWith(progress: Progress, { title }: CommandLabel): CommandWatch {
  let finish = (): void => {};
  const shown = progress(title, () => new Promise<void>((resolve) => (finish = resolve)));
  return {
    write: () => {},
    end: () => {
      finish();
      return shown;
    },
  };
}

/** Sets the base up, and finds its recipe. */
export async function openEngine(
  given: Env,
  options: EngineOptions,
  lifetime: Lifetime,
  progress: Progress,
): Promise<Engine> {
  const { checkout, base, cacheFolder } = options;
  const scratch = await mkdtemp(join(tmpdir(), 'pullhand-check-'));
  lifetime.defer(() => removeFolder(scratch));
  const stop = new AbortController();
  void lifetime.ended.then(() => stop.abort(new StartupError('Stopped.')));
  const { signal } = stop;

  const env = given.with({ PULLHAND_DATA_DIR: join(scratch, 'data') });
  const { setupHosts, operatorLimits, cacheGb } = readWorkerRules(env);
  await requireGit();
  const runtime = await runtimeFor(env, readSandboxConfig(env), [], progress);
  const root = cacheFolder ?? join(scratch, 'evidence');
  const owner = randomUUID();
  const repoId = Number.parseInt(digestOf([checkout.gitFolder]).slice(0, 12), 16);
  const cache = new FileCache(join(root, 'results'), repoId);
  lifetime.defer(async () => {
    await removeFolder(runFolder(root, owner));
    await Promise.all([keepSpace(root, cacheGb), cache.prune()]);
    await pruneDisk(root);
  });
  const watch = (label: CommandLabel): CommandWatch => watchWith(progress, label);
  const disk = new RunDisk({ ...runtime, root, watch, checkpoints: checkpointsOf(options) }, owner, {
    // A shallow clone's mirror would stay shallow after the clone has been completed, so it is another one.
    repoId: repoId + Number(existsSync(join(checkout.gitFolder, 'shallow'))),
    url: checkout.gitFolder,
    origin: checkout.origin,
  });
  for (const commit of [base.commit, options.head ?? base.commit])
    await disk.store.ensureCommit(commit, signal).catch((error: unknown) => {
      throw error instanceof GitError ? unreadable(checkout, error.finished.stderr) : error;
    });

  const files = await filesOf(disk.store, base.commit);
  const written = await settingsOf(disk.store, files);
  const settings = limitedSettings(options.adjust?.(written) ?? written, {}, operatorLimits);
  const access = {
    setupHosts,
    mirrorHosts: runtime.sandbox.mirrorHosts,
    registries: runtime.registriesOf(`local/${checkout.name}`),
    allowsDownloads: runtime.allowsDownloads,
  };
  const plan = {
    commit: base.commit,
    base,
    hosts: setupPolicy(access),
    workingHosts: workingPolicy(access, settings, await moduleHostsOf(files)),
    timeoutMs: checkLimitMs(settings),
    usesLfs: files.usesLfs,
  };
  const checker = new Checker({ disk, cache, settings, owner, signal });
  const { candidates, notes } = await candidatesFor(files, settings);
  return { checker, plan, notes, choice: await findRecipe(checker, plan, candidates, options) };
}

/** Spares a command that only runs tests the time to install the linters. */
export const withoutLint = (settings: Settings): Settings => ({ ...settings, lint: '' });
