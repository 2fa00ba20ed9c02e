import { INSIDE } from '../execution/sandbox.ts';
import { type HostPolicy, matchesHost, reachesAnyHost } from './hosts.ts';

interface Ecosystem {
  /** The public registry, under each of its names. */
  registry: string[];
  /** Further hosts that an install needs: for the files, their checksums, or the package manager itself. */
  downloads?: string[];
  /** Variables under which its package managers work from their caches. */
  offline: Record<string, string>;
  /** The cache folders, relative to `HOME`. */
  caches: string[];
}

const WHEELS = '.cache/build-wheels';
const GO_MODULES = 'go/pkg/mod';

/** Yarn 1, Bun, Poetry, Gradle and Bundler have no such variable. With a lock file and a full cache they ask no host. */
const ECOSYSTEMS: Record<string, Ecosystem> = {
  javascript: {
    registry: ['registry.npmjs.org', 'registry.yarnpkg.com'],
    downloads: ['repo.yarnpkg.com'],
    offline: {
      npm_config_offline: 'true',
      pnpm_config_offline: 'true',
      YARN_ENABLE_NETWORK: 'false',
      COREPACK_ENABLE_NETWORK: '0',
    },
    caches: [
      ...['.npm/_cacache', '.local/share/pnpm/store', '.cache/pnpm', '.cache/yarn', '.yarn/berry/cache'],
      ...['.yarn/berry/metadata', '.bun/install/cache', '.cache/node/corepack', '.cache/node-gyp'],
    ],
  },
  python: {
    registry: ['pypi.org'],
    downloads: ['files.pythonhosted.org'],
    offline: { PIP_NO_INDEX: '1', PIP_FIND_LINKS: `${INSIDE.home}/${WHEELS}`, UV_OFFLINE: '1' },
    caches: ['.cache/pip', '.cache/uv', '.cache/pypoetry/cache', '.cache/pypoetry/artifacts', WHEELS],
  },
  go: {
    registry: ['proxy.golang.org'],
    downloads: ['sum.golang.org'],
    // With `off` alone, `go install` fails even for a module that is in the cache.
    offline: { GOPROXY: `file://${INSIDE.home}/${GO_MODULES}/cache/download,off` },
    caches: [GO_MODULES, '.cache/go-build'],
  },
  rust: {
    registry: ['index.crates.io'],
    downloads: ['static.crates.io', 'crates.io'],
    offline: { CARGO_NET_OFFLINE: 'true' },
    caches: ['.cargo/registry', '.cargo/git'],
  },
  java: {
    registry: ['repo.maven.apache.org', 'repo1.maven.org'],
    downloads: ['plugins.gradle.org', 'plugins-artifacts.gradle.org', 'services.gradle.org'],
    // The sandbox's `/etc/mavenrc` reads this, since Maven before 3.9 has no `MAVEN_ARGS`.
    offline: { MAVEN_OFFLINE: 'true' },
    caches: ['.m2/repository', '.m2/wrapper', '.gradle/caches', '.gradle/wrapper'],
  },
  ruby: {
    registry: ['rubygems.org', 'index.rubygems.org'],
    offline: { BUNDLE_RETRY: '0' },
    caches: ['.bundle/cache', '.cache/gem'],
  },
  php: {
    registry: ['repo.packagist.org', 'packagist.org'],
    offline: { COMPOSER_DISABLE_NETWORK: '1' },
    caches: ['.cache/composer'],
  },
};

/** The hosts for which `network: [registries]` stands, beside the worker's own mirrors. */
export const PUBLIC_REGISTRIES: readonly string[] = Object.values(ECOSYSTEMS).flatMap(
  ({ registry, downloads = [] }) => [...registry, ...downloads],
);

/** Download and build caches under `HOME` that may seed the setup of a later commit. */
export const CACHE_FOLDERS: readonly string[] = Object.values(ECOSYSTEMS).flatMap(({ caches }) => caches);

/**
 * Variables that put each package manager offline, unless `allowedHosts` lets it reach its registry. Where it names
 * one of the worker's `mirrorHosts`, none is put offline, since one host often mirrors them all.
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
  const unreachable = Object.values(ECOSYSTEMS).filter(
    ({ registry }) => !registry.some((host) => matchesHost(allowedHosts, host, 443)),
  );
  return Object.assign({}, ...unreachable.map(({ offline }) => offline));
}

/** With a host to reach, a package manager may have a mirror there, so only with none is it put offline. */
export const offlineWithoutHosts = (hosts: HostPolicy): Record<string, string> =>
  reachesAnyHost(hosts) ? {} : offlineEnv([]);

const LIST_BUILD_REQUIREMENTS = `
import sys
try:
    import tomllib
except ImportError:
    from pip._vendor import tomli as tomllib
text = open(sys.argv[1], encoding="utf-8-sig").read() if sys.argv[1].endswith(".toml") else ""
requires = tomllib.loads(text).get("build-system", {}).get("requires", ["setuptools"])
print(*requires, "wheel", "editables", sep="\\n")`;

const KEEP_BUILD_BACKENDS = `find . -maxdepth 3 \\( -name '.?*' -o -name node_modules \\) -prune -o \\( -name pyproject.toml -o -name setup.py \\) -print |
  while read -r file; do python3 -c '${LIST_BUILD_REQUIREMENTS}' "$file" | paste -sd '\\t'; done | sort -u | head -n 5 |
  while IFS=$'\\t' read -ra requires; do python3 -m pip wheel --quiet --wheel-dir ~/${WHEELS} -- "\${requires[@]}"; done
exit 0`;

/**
 * A script that lets `setup` run again offline, if it needs one. It is run after `setup`, with the same network, and
 * never fails. pip fetches a project's build backend anew for each `pip install .`, so this keeps a copy.
 */
export const offlinePreparation = (setup: string): string | undefined =>
  /\b(pip3?|tox|nox|make)\b/.test(setup) ? KEEP_BUILD_BACKENDS : undefined;
