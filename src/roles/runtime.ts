import type { Environment } from '../config/environment.ts';
import type { SandboxConfig } from '../config/roles.ts';
import type { NetworkAccess } from '../domain/network/policies.ts';
import { withServices } from '../environments/services/with-services.ts';
import type { Progress } from '../system/progress.ts';
import type { Runtime } from '../workspace/shell.ts';
import { shareAuthorities } from './authorities.ts';
import { equipSandbox } from './sandbox.ts';
import { equipToolchains } from './toolchains.ts';

export interface WorkerRuntime extends Runtime {
  registriesOf(fullName: string): NetworkAccess['registries'];
}

/** All that it takes to run a repository's commands on this machine. */
export async function equipRuntime(
  env: Environment,
  config: SandboxConfig,
  secretFiles: string[],
  progress: Progress,
): Promise<WorkerRuntime> {
  const [sandbox] = await Promise.all([equipSandbox(env, config, secretFiles, progress), shareAuthorities(env)]);
  return { sandbox, withServices, toolchains: equipToolchains(env, sandbox, progress), registriesOf: () => [] };
}
