// What each kind of command may reach.
import { SETTINGS_PATH, type Settings } from '../project/settings.ts';
import type { HostPolicy } from './hosts.ts';
import { PUBLIC_REGISTRIES } from './package-managers.ts';

/** In `network`, this word stands for the package registries. */
const REGISTRIES = 'registries';

/** What the operator has set up for one repository. */
export interface NetworkAccess {
  setupHosts: string[];
  mirrorHosts: string[];
  registries: NonNullable<HostPolicy['registries']>;
  /** Without a `network` setting, commands may download from the public registries. */
  allowsDownloads: boolean;
}

export function setupPolicy({ setupHosts, registries }: NetworkAccess): HostPolicy {
  const advice = 'The operator can add it to PULLHAND_SETUP_HOSTS.';
  return { allowed: setupHosts, operator: setupHosts, registries, advice };
}

/** Returns the policy for the agents' commands and the check. `moduleHosts` are those of the base's Go modules. */
export function workingPolicy(
  { setupHosts, mirrorHosts, registries, allowsDownloads }: NetworkAccess,
  { network }: Pick<Settings, 'network'>,
  moduleHosts: string[] = [],
): HostPolicy {
  const registryHosts = [...PUBLIC_REGISTRIES, ...mirrorHosts];
  return {
    allowed: network?.flatMap((host) => (host === REGISTRIES ? registryHosts : host)) ?? [],
    operator: setupHosts,
    registries: network?.includes(REGISTRIES) ? registries : [],
    downloads: !network && allowsDownloads ? { hosts: registryHosts, moduleHosts } : undefined,
    advice: `A maintainer can add it to \`network\` in ${SETTINGS_PATH}.`,
  };
}

/** The dependencies that the operator lets repositories fetch. */
export interface DependencyAccess {
  registriesOf(fullName: string): NetworkAccess['registries'];
  submoduleRepositories: string[];
  sharedPacks: string[];
  allowsDownloads: boolean;
}
