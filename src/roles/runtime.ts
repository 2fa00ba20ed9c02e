import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { readPrivateDependencies } from '../config/private-dependencies.ts';
import type { SandboxConfig } from '../config/roles.ts';
import type { DependencyAccess } from '../domain/network/policies.ts';
import { registriesFor } from '../domain/network/private-registries.ts';
import type { Toolchains } from '../domain/recipe/provision.ts';
import { withServices } from '../environments/services/with-services.ts';
import { writeAuthorityCertificate } from '../sandbox/relay/authority.ts';
import type { Progress } from '../system/progress.ts';
import { trusting } from '../toolchains/trust.ts';
import type { Runtime } from '../workspace/shell.ts';
import { shareCaCertificates } from './ca-certificates.ts';
import { sandboxFor } from './sandbox.ts';
import { toolchainsFor } from './toolchains.ts';

export type WorkerRuntime = Runtime & DependencyAccess;

/** The relay for registries terminates TLS with its own certificate, which each package manager must trust. */
async function trustingRelay(toolchains: Toolchains, folder: string, env: Env): Promise<Toolchains> {
  const withTrust = await trusting(await writeAuthorityCertificate(folder), env.values);
  return {
    async provide(recipe, signal) {
      const provision = await toolchains.provide(recipe, signal);
      return { ...provision, toolchain: withTrust(provision.toolchain) };
    },
  };
}

/** Sets up everything that is needed to run a repository's commands on this machine. */
export async function runtimeFor(
  env: Env,
  config: SandboxConfig,
  secretFiles: string[],
  progress: Progress,
): Promise<WorkerRuntime> {
  const privateDependencies = readPrivateDependencies(env);
  const { file, registries, submoduleRepositories, sharedPacks } = privateDependencies;
  const hidden = file ? [...secretFiles, file] : secretFiles;
  const [sandbox] = await Promise.all([sandboxFor(env, config, hidden, progress), shareCaCertificates(env)]);
  const toolchains = toolchainsFor(env, sandbox, progress);
  const { allowsDownloads } = config;
  const hasRelay = allowsDownloads || registries.length > 0;
  return {
    sandbox,
    allowsDownloads,
    withServices,
    submoduleRepositories,
    sharedPacks,
    toolchains: hasRelay ? await trustingRelay(toolchains, join(config.dataDir, 'sandbox'), env) : toolchains,
    registriesOf: (fullName) => registriesFor(privateDependencies, fullName),
  };
}
