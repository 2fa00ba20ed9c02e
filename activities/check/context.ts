// Gives the evidence engine a run's repository, sandbox and cache.
import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import type { EvidenceCache } from '../../src/domain/evidence/cache.ts';
import type { Holder } from '../../src/domain/execution/leases.ts';
import type { HostPolicy } from '../../src/domain/network/hosts.ts';
import { matchesRepository } from '../../src/domain/network/private-registries.ts';
import { mayUsePrivateCode } from '../../src/domain/run/trust.ts';
import type { EvidenceContext } from '../../src/evidence/context.ts';
import { Checker } from '../../src/evidence/runs/checker.ts';
import { findCached, nameOfKey, saveCached } from '../../src/store/repository-cache.ts';
import { takeLock } from '../../src/valkey/lock.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { placementIn } from '../environments/running.ts';

/** The lock's expiry, which is how long a dead worker's lock can block other runs. */
const LOCK_SECONDS = 20;
const POLL_MS = 250;

function cacheOf({ db, valkey }: Dependencies, { run }: OpenRun): EvidenceCache {
  const repoId = run.repo.id;
  return {
    find: (key) => findCached(db, repoId, key),
    save: (key, content, days) => saveCached(db, repoId, key, content, days),
    async exclusively(key, work, signal) {
      const lock = { key: `pullhand:repo:${repoId}:${nameOfKey(key)}`, holder: run.id, seconds: LOCK_SECONDS };
      // The lock only saves work, so without Valkey the work goes ahead.
      const take = (): ReturnType<typeof takeLock> => takeLock(valkey, lock).catch(() => async () => {});
      let release = await take();
      while (!release) {
        await sleep(POLL_MS, undefined, { signal });
        release = await take();
      }
      return work().finally(release);
    },
  };
}

/** Creates a run's checker. `environments` are restarted for each check. */
export function checkerOf(
  deps: Dependencies,
  open: OpenRun,
  environments?: { leases: Holder[]; hosts: HostPolicy },
): Checker {
  const { run, disk, settings } = open;
  const { fullName } = run.repo;
  const hasPrivateDependencies =
    deps.disk.registriesOf(fullName).length > 0 || matchesRepository(deps.disk.submoduleRepositories, fullName);
  const context: EvidenceContext = {
    disk,
    settings,
    cache: cacheOf(deps, open),
    owner: run.id,
    isRestricted: hasPrivateDependencies && !mayUsePrivateCode(run, open.target),
    signal: cancellationSignal(),
  };
  if (!environments?.leases.length) return new Checker(context);
  const { leases, hosts } = environments;
  return new Checker({
    ...context,
    withEnvironments: (check, signal) =>
      deps.environments.useAfresh(leases, { hosts, signal }, (all) => check(placementIn(all, signal))),
  });
}
