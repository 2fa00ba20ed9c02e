import type { Env } from '../config/env.ts';
import { userFolders } from '../config/paths.ts';
import { readDataDir, readGivenAddresses, readTemporalNames } from '../config/roles.ts';
import { ACCESS_VARIABLES, refuseAccessWithoutAddress } from '../config/service-access.ts';
import { type Services, startServices } from '../embedded/services.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';

/** Unsets the operator's services, and the keys and certificates that go with them. */
export const NO_ADDRESSES = Object.fromEntries(
  ['DATABASE_URL', ...Object.entries(ACCESS_VARIABLES).flat(2)].map((name) => [name, undefined]),
);

/**
 * Starts a service for each address that is not set. If a service dies, the command exits so that its supervisor
 * restarts it.
 */
export async function embedServices(
  env: Env,
  lifetime: Lifetime,
  progress: Progress,
  { isDisposable = false } = {},
): Promise<Services> {
  refuseAccessWithoutAddress(env);
  const { namespace } = readTemporalNames(env);
  const services = await startServices({
    dataDir: readDataDir(env),
    cacheDir: userFolders().cache,
    given: readGivenAddresses(env),
    namespace,
    progress,
    isDisposable,
  });
  lifetime.defer(services.stop);
  void services.died.then((reason) => lifetime.fail(reason));
  return services;
}

export async function runServices(env: Env, lifetime: Lifetime, progress: Progress): Promise<void> {
  const { addresses, temporalUi } = await embedServices(env.with(NO_ADDRESSES), lifetime, progress);
  console.log(
    Object.entries(addresses)
      .map(([name, address]) => `${name}=${address}`)
      .join('\n'),
  );
  console.error(`Temporal's web UI is at ${temporalUi}`);
}
