import { fromEcosystems } from '../ecosystems/index.ts';
import { type HostPolicy, matchesHost, reachesAnyHost } from './hosts.ts';

const REGISTRIES = fromEcosystems(({ registry }) => registry);

/** The hosts that `network: [registries]` stands for, in addition to the worker's own mirrors. */
export const PUBLIC_REGISTRIES: readonly string[] = REGISTRIES.flatMap(({ hosts, downloads = [] }) => [
  ...hosts,
  ...downloads,
]);

/** Download and build caches under `HOME` that may seed the setup of a later commit. */
export const CACHE_FOLDERS: readonly string[] = REGISTRIES.flatMap(({ caches }) => caches);

/**
 * Variables that put each package manager offline, unless `allowedHosts` lets it reach its registry. If it names
 * one of the worker's `mirrorHosts`, they all stay online, since one host often mirrors every registry.
 */
export function offlineEnv(
  allowedHosts: readonly string[],
  mirrorHosts: readonly string[] = [],
): Record<string, string> {
  const isMirrorAllowed = mirrorHosts.some((mirror) => {
    const { hostname, port } = new URL(`https://${mirror}`);
    return !PUBLIC_REGISTRIES.includes(hostname) && matchesHost(allowedHosts, hostname, Number(port || 443));
  });
  if (isMirrorAllowed) return {};
  const unreachable = REGISTRIES.filter(({ hosts }) => !hosts.some((host) => matchesHost(allowedHosts, host, 443)));
  return Object.assign({}, ...unreachable.map(({ offline }) => offline));
}

/** Puts package managers offline only if no host is reachable, since any reachable host might be a mirror. */
export const offlineWithoutHosts = (hosts: HostPolicy): Record<string, string> =>
  reachesAnyHost(hosts) ? {} : offlineEnv([]);

/** Returns the scripts to run after `setup`, with the same network, so that `setup` can later run again offline. */
export function offlinePreparation(setup: string): string | undefined {
  const needed = REGISTRIES.flatMap(({ offlinePreparation: step }) => (step?.setup.test(setup) ? step.script : []));
  return needed.map((script) => `(${script})`).join('\n') || undefined;
}
