import type { Tools } from '../../recipe.ts';
import { inside } from '../paths.ts';
import { type Table, textAt, textEntries } from '../values.ts';
import type { Place } from './ecosystem.ts';

export const MANAGERS = {
  npm: { locks: ['package-lock.json', 'npm-shrinkwrap.json'], exec: 'npx' },
  pnpm: { locks: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'], exec: 'pnpm exec' },
  yarn: { locks: ['yarn.lock', '.yarnrc.yml'], exec: 'yarn run' },
  bun: { locks: ['bun.lock', 'bun.lockb', 'bunfig.toml'], exec: 'bun run' },
};
export type Manager = keyof typeof MANAGERS;
export const isManager = (name: string): name is Manager => Object.hasOwn(MANAGERS, name);

interface Installation {
  tools: Tools;
  bootstrap: string[];
  install: string;
  /** Runs `test` in each package of a workspace. */
  testAll: string;
}

export const readManifest = ({ repository, folder }: Place): Promise<Table> =>
  repository.parse(inside(folder, 'package.json'), 'JSON');

export const scriptsOf = (manifest: Table): Map<string, string> => new Map(textEntries(manifest.scripts));

export function managerOf({ repository, folder }: Place, manifest: Table): { manager: Manager; version?: string } {
  const [, named = '', version] = textAt(manifest, 'packageManager')?.match(/^(\w+)@(\d+(?:\.\d+){0,2})/) ?? [];
  if (isManager(named)) return { manager: named, version };
  const locked = (['pnpm', 'yarn', 'bun'] as const).find(
    (name) => repository.existing(folder, MANAGERS[name].locks).length,
  );
  return { manager: locked ?? (/^bun /.test(scriptsOf(manifest).get('test') ?? '') ? 'bun' : 'npm') };
}

async function pnpmVersionOf({ repository, folder, pnpmVersion }: Place): Promise<string> {
  const format = (await repository.text(inside(folder, 'pnpm-lock.yaml'))).match(/^lockfileVersion: '?(\d+)/)?.[1];
  return pnpmVersion ?? (format === '5' ? '7' : format === '6' ? '8' : '10');
}

/** A lock file is followed, but one that lags behind its manifest does not stop the work. */
export async function installationOf(
  place: Place,
  manager: Manager,
  version: string | undefined,
): Promise<Installation> {
  const { repository, folder } = place;
  if (manager === 'bun') {
    const tools = { bun: version ? `^${version}` : '*' };
    return { tools, bootstrap: [], install: 'bun install --no-save', testAll: "bun run --filter '*' test" };
  }
  if (manager === 'pnpm') {
    const wanted = version ?? (await pnpmVersionOf(place));
    return {
      tools: Number.parseInt(wanted, 10) >= 11 ? { node: '>=22.13' } : {},
      bootstrap: [`npm install --global pnpm@${wanted}`],
      install: 'pnpm install --no-frozen-lockfile',
      testAll: 'pnpm --recursive test',
    };
  }
  if (manager === 'yarn') {
    const isClassic = version ? /^1(\.|$)/.test(version) : !repository.has(inside(folder, '.yarnrc.yml'));
    return {
      tools: {},
      bootstrap: [`npm install --global ${isClassic ? `yarn@${version ?? 1}` : `@yarnpkg/cli-dist@${version ?? 4}`}`],
      install: `yarn install ${isClassic ? '--ignore-engines' : '--no-immutable'}`,
      testAll: 'npm test --workspaces --if-present',
    };
  }
  const install = repository.existing(folder, MANAGERS.npm.locks).length ? 'npm ci' : 'npm install --no-package-lock';
  return { tools: {}, bootstrap: [], install, testAll: 'npm test --workspaces --if-present' };
}
