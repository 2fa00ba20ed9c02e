// Install hooks run in `setup`, on the base. Whatever they build has to be built again to test a change.
import { LIMITS } from '../../recipe/detection/limits.ts';
import { hasPurpose } from '../../recipe/detection/operation.ts';
import { inside, nameOf } from '../../recipe/detection/paths.ts';
import { type Table, textEntries } from '../../recipe/detection/values.ts';
import type { Place } from '../ecosystem.ts';
import { scriptsOf } from './managers.ts';

const HOOKS = ['preinstall', 'install', 'postinstall', 'prepublish', 'preprepare', 'prepare', 'postprepare'];

/** Commands that only install Git hooks, enforce a package manager or print. None of them reads a source file. */
const HARMLESS =
  /^((npx|bunx|pnpm|yarn)( exec| -y| --yes)? )?(husky|lefthook|simple-git-hooks|only-allow|is-ci|pinst|echo|true|exit|git config|node (\.\/)?\.husky\/\S+)( [^<>$`]*)?$/;

const isHarmless = (script: string): boolean =>
  script.split(/[&|;\n]/).every((command) => !command.trim() || HARMLESS.test(command.trim()));

const hooksOf = (manifest: Table): [name: string, script: string][] =>
  HOOKS.map((name): [string, string] => [name, scriptsOf(manifest).get(name) ?? '']).filter(
    ([, script]) => !isHarmless(script),
  );

/** A package manager may copy a `file:` dependency, and runs its hooks. */
const hasLocalDependency = (manifest: Table): boolean =>
  [manifest.dependencies, manifest.devDependencies]
    .flatMap(textEntries)
    .some(([, source]) => /^(file:|\.\.?(\/|$))/.test(source) && !/\.(tgz|tar\.gz)$/.test(source));

async function membersMayBuild({ repository, folder }: Place): Promise<boolean> {
  const files = repository.below(folder).filter((file) => file.includes('/'));
  const members = files.filter((file) => nameOf(file) === 'package.json');
  if (members.length > LIMITS.folders || files.some((file) => nameOf(file) === 'binding.gyp')) return true;
  const manifests = await Promise.all(members.map((file) => repository.parse(inside(folder, file), 'JSON')));
  return manifests.some((manifest) => hooksOf(manifest).length > 0 || hasLocalDependency(manifest));
}

/** Returns the hooks that the check can run again, and whether the install may build anything else. */
export async function installHooks(
  place: Place,
  manifest: Table,
  isWorkspace: boolean,
): Promise<{ repeatable: string[]; setupBuilds: boolean }> {
  const hooks = hooksOf(manifest);
  const repeatable: string[] = [];
  for (const [name, script] of hooks) {
    const parts = await place.readScript(script);
    if (hasPurpose(parts, 'build') && !hasPurpose(parts, 'install', 'remote')) repeatable.push(name);
  }
  const setupBuilds =
    repeatable.length < hooks.length ||
    place.repository.has(inside(place.folder, 'binding.gyp')) ||
    hasLocalDependency(manifest) ||
    (isWorkspace && (await membersMayBuild(place)));
  return { repeatable, setupBuilds };
}
