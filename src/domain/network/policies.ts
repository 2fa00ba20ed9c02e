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
}

export function setupPolicy({ setupHosts, registries }: NetworkAccess): HostPolicy {
  const advice = 'The operator can add it to PULLHAND_SETUP_HOSTS.';
  return { allowed: setupHosts, operator: setupHosts, registries, advice };
}

/** Returns the policy for the agents' commands and the check. */
export function workingPolicy(access: NetworkAccess, { network }: Pick<Settings, 'network'>): HostPolicy {
  const { setupHosts, mirrorHosts, registries } = access;
  return {
    allowed: network.flatMap((host) => (host === REGISTRIES ? [...PUBLIC_REGISTRIES, ...mirrorHosts] : host)),
    operator: setupHosts,
    registries: network.includes(REGISTRIES) ? registries : [],
    advice: `A maintainer can add it to \`network\` in ${SETTINGS_PATH}.`,
  };
}

/** The private dependencies that the operator lets repositories have. */
export interface PrivateAccess {
  registriesOf(fullName: string): NetworkAccess['registries'];
  submoduleRepositories: string[];
}
