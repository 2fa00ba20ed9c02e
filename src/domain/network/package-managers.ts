import { INSIDE } from '../execution/sandbox.ts';
import { matchesHost } from './hosts.ts';

interface Ecosystem {
  /** The public registry, under each of its names. */
  registry: string[];
  /** Further hosts that an install needs: for the files, their checksums, or the package manager itself. */
  downloads?: string[];
  /** Variables under which its package managers work from their caches. */
  offline: Record<string, string>;
  /** Under `HOME`. */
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

/** Variables that put each package manager offline, unless `allowedHosts` lets it reach its registry. */
export function offlineEnv(allowedHosts: readonly string[]): Record<string, string> {
  const unreachable = Object.values(ECOSYSTEMS).filter(
    ({ registry }) => !registry.some((host) => matchesHost(allowedHosts, host, 443)),
  );
  return Object.assign({}, ...unreachable.map(({ offline }) => offline));
}
