import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../../config/env.ts';
import { readSandboxConfig, readWorkerRules } from '../../config/roles.ts';
import { PullhandError, StartupError } from '../../domain/common/errors.ts';
import { setupPolicy, workingPolicy } from '../../domain/network/policies.ts';
import { SETTINGS_PATHS, type Settings } from '../../domain/project/settings.ts';
import { parseSettings } from '../../domain/project/settings-file.ts';
import { candidatesFor, chooseRecipe } from '../../domain/recipe/candidates.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { RecipeTrial } from '../../domain/recipe/trial.ts';
import { runtimeFor } from '../../roles/runtime.ts';
import { removeFolder } from '../../system/folders.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { requireGit } from '../../workspace/git.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import { type CommitFiles, filesOf } from '../../workspace/repository-files.ts';
import { RunDisk } from '../../workspace/run-disk.ts';
import { tryRecipe } from '../../workspace/try-recipe.ts';
import { startLocalGitHub } from '../github/github.ts';
import { SLUG } from '../slug.ts';
import { copyIn, openCheckout } from '../trial/checkout.ts';
import { describeChoice, hasPassed, toJson } from './report.ts';

/** Nothing is changed here, so there is nothing to save. */
const NO_CHECKPOINTS = { save: async () => {}, list: async () => [], pack: async () => new Uint8Array() };

async function settingsOf(store: ObjectStore, { shas }: CommitFiles): Promise<Settings> {
  const [bytes] = await store.readBlobs(SETTINGS_PATHS.flatMap((path) => shas.get(path) ?? []));
  try {
    return parseSettings(bytes);
  } catch (error) {
    if (!(error instanceof PullhandError)) throw error;
    throw new StartupError([error.message, error.output, 'Correct it, and commit.'].filter(Boolean).join(' '));
  }
}

/** Finds a local repository's recipe and tries it on the last commit, as a run would. True if a check ran and passed. */
export async function runLocalCheck(
  given: Env,
  { folder, json = false }: { folder: string; json?: boolean },
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const checkout = await openCheckout(folder);
  if (checkout.hasUncommittedChanges)
    console.error(`This checks the last commit of ${checkout.branch}, and does not see uncommitted changes.`);
  const scratch = await mkdtemp(join(tmpdir(), 'pullhand-check-'));
  lifetime.defer(() => removeFolder(scratch));
  const stop = new AbortController();
  void lifetime.ended.then(() => stop.abort(new StartupError('Stopped.')));
  const { signal } = stop;

  const root = join(scratch, 'data');
  const env = given.with({ PULLHAND_DATA_DIR: root });
  const { setupHosts } = readWorkerRules(env);
  await requireGit();
  const runtime = await runtimeFor(env, readSandboxConfig(env), [], progress);
  const github = await startLocalGitHub({ folder: join(scratch, 'github'), slug: SLUG });
  lifetime.defer(github.close);
  const repo = await github.createRepo(`local/${checkout.name}`, checkout.branch);
  await copyIn(checkout, repo);
  const commit = (await repo.head()) ?? '';
  const url = `${github.hub.origin}/${repo.fullName}.git`;
  const remote = { repoId: repo.id, url, token: async () => github.apps.grant(github.app, repo) };
  const disk = new RunDisk({ ...runtime, root, checkpoints: NO_CHECKPOINTS }, 'check', remote);
  await disk.store.ensureCommit(commit, signal);

  const files = await filesOf(disk.store, commit);
  const settings = await settingsOf(disk.store, files);
  const { candidates, notes } = await candidatesFor(files, settings);
  const access = {
    setupHosts,
    mirrorHosts: runtime.sandbox.mirrorHosts,
    registries: runtime.registriesOf(repo.fullName),
  };
  const base = { name: checkout.branch, commit };

  function tryOne(recipe: Recipe): Promise<RecipeTrial> {
    const plan = { commit, recipe, base, hosts: setupPolicy(access), usesLfs: files.usesLfs };
    const options = { disk, plan, hosts: workingPolicy(access, settings), reports: settings.reports, signal };
    const label = `Trying recipe ${candidates.indexOf(recipe) + 1} of ${candidates.length}`;
    return progress(label, (report) => tryRecipe(options, report));
  }

  const choice = await chooseRecipe(candidates, tryOne);
  console.log(json ? JSON.stringify(toJson(choice, notes), null, 2) : describeChoice(choice, notes));
  return hasPassed(choice.chosen);
}
