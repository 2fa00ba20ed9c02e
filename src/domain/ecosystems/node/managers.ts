import { inside } from '../../recipe/detection/paths.ts';
import { keysOf, type Table, textAt, textEntries } from '../../recipe/detection/values.ts';
import type { Tools } from '../../recipe/recipe.ts';
import type { Place } from '../ecosystem.ts';

export const MANAGERS = {
  npm: { locks: ['package-lock.json', 'npm-shrinkwrap.json'], exec: 'npx' },
  pnpm: { locks: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'], exec: 'pnpm exec' },
  yarn: { locks: ['yarn.lock', '.yarnrc.yml'], exec: 'yarn run' },
  bun: { locks: ['bun.lock', 'bun.lockb', 'bunfig.toml'], exec: 'bun run' },
};
export type Manager = keyof typeof MANAGERS;
export const isManager = (name: string): name is Manager => Object.hasOwn(MANAGERS, name);

interface Installation {
  tools?: Tools;
  bootstrap?: string[];
  install: string;
  /** Runs `test` in each package of a workspace. */
  testAll: string;
}

export const readManifest = ({ repository, folder }: Place): Promise<Table> =>
  repository.parse(inside(folder, 'package.json'), 'JSON');

export const scriptsOf = (manifest: Table): Map<string, string> => new Map(textEntries(manifest.scripts));

export const dependenciesOf = (manifest: Table): string[] =>
  [manifest.dependencies, manifest.devDependencies].flatMap(keysOf);

export function managerOf({ repository, folder }: Place, manifest: Table): { manager: Manager; version?: string } {
  const [, named = '', version] = textAt(manifest, 'packageManager')?.match(/^(\w+)@(\d+(?:\.\d+){0,2})/) ?? [];
  if (isManager(named)) return { manager: named, version };
  const locked = (['pnpm', 'yarn', 'bun'] as const).find(
    (name) => repository.existing(folder, MANAGERS[name].locks).length,
  );
  return { manager: locked ?? (/^bun /.test(scriptsOf(manifest).get('test') ?? '') ? 'bun' : 'npm') };
}

/** The version that CI installs, or else the one that writes the lock file's format. */
async function pnpmVersionOf({ repository, folder, actions = [] }: Place): Promise<string> {
  const fromCi = actions
    .filter(({ uses }) => uses.startsWith('pnpm/action-setup@'))
    .flatMap(({ inputs }) => inputs.version?.match(/^\d+(\.\d+){0,2}/)?.[0] ?? []);
  const format = (await repository.text(inside(folder, 'pnpm-lock.yaml'))).match(/^lockfileVersion: '?(\d+)/)?.[1];
  return fromCi.at(-1) ?? (format === '5' ? '7' : format === '6' ? '8' : '10');
}

const NPM_TEST_ALL = 'npm test --workspaces --if-present';

/** Each install follows the lock file. Only npm's fails if that file is out of date. */
export const INSTALLATIONS: Record<Manager, (place: Place, version?: string) => Installation | Promise<Installation>> =
  {
    npm({ repository, folder }) {
      const isLocked = repository.existing(folder, MANAGERS.npm.locks).length > 0;
      return { install: isLocked ? 'npm ci' : 'npm install --no-package-lock', testAll: NPM_TEST_ALL };
    },
    async pnpm(place, version) {
      const wanted = version ?? (await pnpmVersionOf(place));
      return {
        tools: Number.parseInt(wanted, 10) >= 11 ? { node: '>=22.13' } : {},
        bootstrap: [`npm install --global pnpm@${wanted}`],
        install: 'pnpm install --no-frozen-lockfile',
        testAll: 'pnpm --recursive test',
      };
    },
    yarn({ repository, folder }, version) {
      const isClassic = version ? /^1(\.|$)/.test(version) : !repository.has(inside(folder, '.yarnrc.yml'));
      return {
        bootstrap: [`npm install --global ${isClassic ? `yarn@${version ?? 1}` : `@yarnpkg/cli-dist@${version ?? 4}`}`],
        install: `yarn install ${isClassic ? '--ignore-engines' : '--no-immutable'}`,
        testAll: NPM_TEST_ALL,
      };
    },
    bun: (_, version) => ({
      tools: { bun: version ? `^${version}` : '*' },
      install: 'bun install --no-save',
      testAll: "bun run --filter '*' test",
    }),
  };
