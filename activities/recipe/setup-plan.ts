import { type NetworkAccess, setupPolicy, workingPolicy } from '../../src/domain/network/policies.ts';
import { matchesRepository } from '../../src/domain/network/private-registries.ts';
import { checkLimitMs, SETTINGS_PATH } from '../../src/domain/project/settings.ts';
import { NO_RECIPE, withWritten } from '../../src/domain/recipe/written.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import { mayUsePrivateCode, mayUsePrivateRegistries } from '../../src/domain/run/trust.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { loadPack } from '../../src/store/spec-packs.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import { ensureSettings } from '../context/settings.ts';
import { privateRemoteOf } from '../context/submodules.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { setupCommitOf } from './setup-commit.ts';

export type SetupPlace = Pick<RunRecipe, 'commit' | 'base' | 'moduleHosts'>;

const accessOf = ({ setupHosts, disk }: Dependencies, { run, target }: OpenRun): NetworkAccess => ({
  setupHosts,
  mirrorHosts: disk.sandbox.mirrorHosts,
  registries: mayUsePrivateCode(run, target) ? disk.registriesOf(run.repo.fullName) : [],
  allowsDownloads: disk.allowsDownloads,
});

/** Names the private things that the repository uses and this run does not get. */
export async function withheldFrom({ db, disk }: Dependencies, { run, target }: OpenRun): Promise<string[]> {
  const { fullName } = run.repo;
  const pack = target.isPackWithheld ? ['the private spec pack'] : [];
  if (mayUsePrivateCode(run, target)) return pack;
  const { submodules } = await getArtifact(db, run.id, 'project');
  const hasSubmodules = submodules.length > 0 && matchesRepository(disk.submoduleRepositories, fullName);
  const hasRegistries = disk.registriesOf(fullName).length > 0;
  return [...(hasSubmodules ? ['private submodules'] : []), ...(hasRegistries ? ['private registries'] : []), ...pack];
}

export async function setupPlaceOf(deps: Dependencies, open: OpenRun): Promise<SetupPlace> {
  const start = await ensureSettings(deps, open.run);
  return { commit: await setupCommitOf(deps, open, start), base: { name: open.target.base, commit: start.baseHead } };
}

/** A run that release 0.1.0 began has only the two commands in its `project` artifact. */
async function recipeOfOlderRun(deps: Dependencies, open: OpenRun): Promise<RunRecipe> {
  const { setup, check } = await getArtifact(deps.db, open.run.id, 'project');
  const recipe = withWritten({ ...NO_RECIPE, setup, check }, open.settings, SETTINGS_PATH);
  const stored = { ...(await setupPlaceOf(deps, open)), recipe, tools: [], notes: [] };
  await saveArtifact(deps.db, open.run.id, 'recipe', stored);
  return stored;
}

export async function planAt(
  deps: Dependencies,
  open: OpenRun,
  { commit, base, moduleHosts }: SetupPlace,
): Promise<Omit<SetupPlan, 'recipe'>> {
  const { run, target, settings } = open;
  const access = accessOf(deps, open);
  const registries = mayUsePrivateRegistries(run, target) ? access.registries : [];
  const { usesLfs } = await getArtifact(deps.db, run.id, 'project');
  // A run from before the upgrade was given its pack without a look at whether that is private.
  const packCommit =
    target.isFromWriters !== undefined || mayUsePrivateCode(run, target) ? target.packCommit : undefined;
  return {
    commit,
    base,
    usesLfs,
    hosts: setupPolicy(access),
    workingHosts: workingPolicy({ ...access, registries }, settings, moduleHosts),
    timeoutMs: checkLimitMs(settings),
    privateRemote: mayUsePrivateCode(run, target)
      ? privateRemoteOf(deps.github.main, deps.disk.submoduleRepositories, run.repo, deps.webUrl)
      : undefined,
    hidesLaterTags: !modeOf(run).sharesKnowledge,
    pack: packCommit ? { commit: packCommit, read: () => loadPack(deps.db, packCommit) } : undefined,
  };
}

/** How the run's workspaces are set up. Call once its context stage has chosen a recipe. */
export async function setupPlanOf(deps: Dependencies, open: OpenRun): Promise<SetupPlan> {
  const stored = (await findArtifact(deps.db, open.run.id, 'recipe')) ?? (await recipeOfOlderRun(deps, open));
  return { ...(await planAt(deps, open, stored)), recipe: stored.recipe };
}
