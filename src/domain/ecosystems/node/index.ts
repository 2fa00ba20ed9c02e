import semver from 'semver';
import { INSIDE, WRAPPERS } from '../../execution/sandbox.ts';
import type { Table } from '../../recipe/detection/values.ts';
import type { Ecosystem, Mirrors, WorkerSettings } from '../ecosystem.ts';
import { releasesSince } from '../releases.ts';
import type { Installation } from '../tool.ts';
import { explainNode } from './commands.ts';
import { detectNode } from './rules.ts';
import { NODE_RUNNERS } from './runners.ts';
import { nodeAlias } from './versions.ts';

function nodeEnv({ home, version, has, read }: Installation): Record<string, string> {
  const npm = 'lib/node_modules/npm/package.json';
  const isNpmBefore11 = has(npm) && semver.satisfies((JSON.parse(read(npm)) as { version: string }).version, '<11');
  // node-gyp would fetch the headers from nodejs.org, which no npm mirror serves. npm 11 warns about the older name.
  const headers = isNpmBefore11 ? 'npm_config_nodedir' : 'npm_package_config_node_gyp_nodedir';
  return {
    ...(has('include/node/node.h') && { [headers]: home }),
    // Node 22 warns at each start that it follows the proxy variables, which fails tests that read standard error.
    ...(semver.satisfies(version, '^22.21') && { NODE_OPTIONS: '--disable-warning=UNDICI-EHPA' }),
  };
}

function readMirrors({ env, home, nodeHome, read }: WorkerSettings): Mirrors {
  const files = read('INI', `${nodeHome}/etc/npmrc`, env.npm_config_userconfig ?? `${home}/.npmrc`);
  const npm: Table = Object.assign({}, ...files);
  const registry = env.npm_config_registry || env.NPM_CONFIG_REGISTRY || npm.registry;
  // Corepack adds a trailing slash itself.
  const withoutSlash = typeof registry === 'string' ? registry.replace(/\/+$/, '') : undefined;
  const variables = {
    npm_config_registry: registry,
    pnpm_config_registry: registry,
    COREPACK_NPM_REGISTRY: withoutSlash,
    YARN_NPM_REGISTRY_SERVER: withoutSlash,
    npm_config_cafile: env.NPM_CONFIG_CAFILE ?? npm.cafile,
  };
  return { variables };
}

/** `corepack enable` writes beside Node, which is read-only. Node 25 and later have no corepack. */
const COREPACK = `#!/bin/bash
case $1 in enable | disable)
  mkdir -p ${INSIDE.home}/.local/bin
  [[ $* == *--install-directory* ]] || set -- "$@" --install-directory ${INSIDE.home}/.local/bin
esac
own=$(dirname "$(node -p process.execPath)")/corepack
[ -x "$own" ] && exec "$own" "$@"
npm install --global --silent corepack && exec ${INSIDE.home}/.local/bin/corepack "$@"
`;

export const node: Ecosystem = {
  name: 'node',
  tools: [
    {
      name: 'node',
      aliases: ['nodejs', 'javascript-node', 'typescript-node'],
      versionFiles: ['.nvmrc', '.node-version'],
      normalizeVersion: nodeAlias,
      setupAction: { name: /\/setup-node$/ },
      describe: `command -v npm >/dev/null || [ -e "$(dirname "$1")/npm" ] && "$1" -p 'process.execPath + "\\n" + process.version'`,
      mayHideOtherTools: true,
      env: nodeEnv,
      packages: ['nodejs'],
      usual: '24',
    },
    { name: 'bun', versionFiles: ['.bun-version'], setupAction: { name: /\/setup-bun$/ } },
  ],
  registry: {
    hosts: ['registry.npmjs.org', 'registry.yarnpkg.com'],
    downloads: ['repo.yarnpkg.com'],
    mirrorVariables: [
      ...['npm_config_registry', 'pnpm_config_registry', 'YARN_NPM_REGISTRY_SERVER'],
      ...['COREPACK_NPM_REGISTRY', 'COREPACK_INTEGRITY_KEYS'],
    ],
    publicAddresses: [
      {
        path: /\/((?:@[^/]+\/)?[^/]+\/-\/)(?:@[^/]+\/)?([^/]+\.tgz(?:#\w+)?)$/,
        address: 'https://registry.npmjs.org/$1$2',
      },
    ],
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
  sandbox: {
    env: {
      npm_config_prefix: `${INSIDE.home}/.local`,
      npm_config_update_notifier: 'false',
      npm_config_audit: 'false',
      npm_config_fund: 'false',
      // Before a script, pnpm 11 would retry a failed or outdated install, for minutes if it has no network.
      pnpm_config_verify_deps_before_run: 'false',
      // Corepack would otherwise add `packageManager` to the repository's `package.json`.
      COREPACK_ENABLE_AUTO_PIN: '0',
    },
    // Only Yarn 1 enforces a dependency's `engines`. Later Yarns would reject the variable that turns this off.
    files: { [`${WRAPPERS}/corepack`]: COREPACK, '/.yarnrc': '--ignore-engines true\n' },
    hostPrograms: ['node', 'npm', 'bun', 'deno'],
  },
  readMirrors,
  testRunners: NODE_RUNNERS,
  extensions: /[cm]?[jt]sx?/,
  comments: { style: '//' },
  dependencyFiles: /package(-lock)?\.json|npm-shrinkwrap\.json|pnpm-(lock|workspace)\.yaml|yarn\.lock|bun\.lockb?/,
  recipeFiles: /\.yarnrc\.yml/,
  checkSettings:
    /(jest|vitest|karma|ava|playwright|eslint|prettier|xo)\.[\w.-]*(config|setup|workspace|conf)[\w.-]*|\.(mocha|nyc|c8|tap|eslint|prettier)(rc|ignore)[\w.]*|\.?biome\.jsonc?|tsconfig[\w.-]*\.json|mocha\.opts|setupTests\.\w+/,
  manifests: ['package.json'],
  detect: detectNode,
  asOf: (date) => ({
    tools: { node: String(12 + 2 * releasesSince('2019-10-21', date, 12)) },
    env: { npm_config_before: date.toISOString() },
  }),
  explain: explainNode,
  programs: {
    lint: 'eslint prettier biome oxlint standard xo jshint tslint stylelint knip publint attw tsd size-limit vue-tsc svelte-check',
    remote: 'aud nsp semantic-release changeset pkg-pr-new playwright cypress karma wdio',
  },
  interpreters: ['node', 'tsx'],
  ignoredVariables: /^(NPM_CONFIG|YARN|PNPM_HOME=)/i,
  serviceClients: { redis: /^ioredis$/ },
};
