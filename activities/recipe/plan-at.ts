// What a run's `setup` and commands may reach.
import { type NetworkAccess, setupPolicy, workingPolicy } from '../../src/domain/network/policies.ts';
import { matchesRepository } from '../../src/domain/network/private-registries.ts';
import { checkLimitMs } from '../../src/domain/project/settings.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import { mayUsePrivateCode, mayUsePrivateRegistries } from '../../src/domain/run/trust.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { loadPack } from '../../src/store/spec-packs.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import { privateRemoteOf } from '../context/submodules.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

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
