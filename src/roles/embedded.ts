import type { Environment } from '../config/environment.ts';
import { userFolders } from '../config/paths.ts';
import { readDataDir, readGivenAddresses, readTemporalNames } from '../config/roles.ts';
import type { Progress } from '../local/progress.ts';
import { type Services, startServices } from '../local/services/services.ts';
import type { Lifetime } from './lifetime.ts';

export const NO_ADDRESSES = { DATABASE_URL: undefined, VALKEY_URL: undefined, TEMPORAL_ADDRESS: undefined };

/** Starts a service for each address that is not set. If one dies, so does the command, for its supervisor to restart. */
export async function embedServices(
  env: Environment,
  lifetime: Lifetime,
  progress: Progress,
  { isDisposable = false } = {},
): Promise<Services> {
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

export async function runServices(env: Environment, lifetime: Lifetime, progress: Progress): Promise<void> {
  const { addresses, temporalUi } = await embedServices(env.with(NO_ADDRESSES), lifetime, progress);
  console.log(
    Object.entries(addresses)
      .map(([name, address]) => `${name}=${address}`)
      .join('\n'),
  );
  console.error(`Temporal's web UI is at ${temporalUi}`);
}
