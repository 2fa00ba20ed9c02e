import { isTestFile } from '../../../project/test-files.ts';
import { narrowed, toRange } from '../../versions.ts';
import { LIMITS } from '../limits.ts';

import { inside, nameOf } from '../paths.ts';
import { keysOf, type Table, textAt } from '../values.ts';
import type { Ecosystem, Place } from './ecosystem.ts';
import { explainNode, testsWithoutLints } from './node-commands.ts';
import { installHooks } from './node-hooks.ts';
import { installationOf, MANAGERS, type Manager, managerOf, readManifest, scriptsOf } from './node-managers.ts';

/** Whether the tests load files that only a build makes, by their own path or through the package's entry. */
async function testsNeedBuild({ repository, folder }: Place, manifest: Table): Promise<boolean> {
  const files = repository.below(folder);
  const isMissing = (name: string): boolean => !files.some((file) => file.startsWith(`${name}/`));
  const outputs = ['dist', 'build', 'lib', 'out'].filter(isMissing);
  if (!outputs.length) return false;
  const output = `(${outputs.join('|')})`;
  const entryIsBuilt = new RegExp(`"(\\./)?${output}/`).test(
    JSON.stringify([manifest.main, manifest.exports, manifest.bin]),
  );
  const tests = files.filter((file) => isTestFile(file) && /\.[cm]?[jt]sx?$/.test(file)).slice(0, LIMITS.testFiles);
  const texts = await Promise.all(tests.map((file) => repository.text(inside(folder, file))));
  const loadsOutput = new RegExp(`(['" ]|\\./)${output}/|\\./${output}['"]`);
  const loadsEntry = /(require\(|from )['"]\.\.(\/\.\.)*\/?['"]/;
  return [scriptsOf(manifest).get('test') ?? '', ...texts].some(
    (text) => loadsOutput.test(text) || (entryIsBuilt && loadsEntry.test(text)),
  );
}

async function testCommands(place: Place, manifest: Table, manager: Manager): Promise<string[]> {
  const script = scriptsOf(manifest).get('test');
  if (!script || script.includes('no test specified')) {
    const hasBunTests =
      manager === 'bun' && place.repository.below(place.folder).some((file) => /\.(test|spec)\.[jt]sx?$/.test(file));
    return hasBunTests ? ['bun test'] : [];
  }
  const whole = manager === 'bun' ? 'bun run test' : `${manager} test`;
  if (/^ng test$/.test(script)) return [`${MANAGERS[manager].exec} ng test --watch=false`];
  const parts = await place.readScript(whole);
  const isSplit =
    parts.some(({ isFromScript }) => isFromScript) && parts.every(({ folder }) => folder === place.folder);
  return isSplit ? parts.map(({ variables, text }) => [...variables, text].join(' ')) : [whole];
}

async function membersHaveTests({ repository, folder }: Place): Promise<boolean> {
  const members = repository.below(folder).filter((file) => nameOf(file) === 'package.json' && file !== 'package.json');
  const manifests = await Promise.all(
    members.slice(0, LIMITS.folders).map((file) => repository.parse(inside(folder, file), 'JSON')),
  );
  return manifests.some((manifest) => scriptsOf(manifest).has('test'));
}

export const node: Ecosystem = {
  async detect(place) {
    const { repository, folder } = place;
    const path = inside(folder, 'package.json');
    if (!repository.has(path)) return undefined;
    const manifest = await readManifest(place);
    const { manager, version } = managerOf(place, manifest);
    const { tools, bootstrap, install, testAll } = await installationOf(place, manager, version);
    const isWorkspace =
      'workspaces' in manifest || /^packages:/m.test(await repository.text(inside(folder, 'pnpm-workspace.yaml')));

    const own = await testCommands(place, manifest, manager);
    const tests = !own.length && isWorkspace && (await membersHaveTests(place)) ? [testAll] : own;
    const { repeatable, setupBuilds } = await installHooks(place, manifest, isWorkspace);
    const rebuild = repeatable.map((name) => `${manager} run ${name}`);
    const scripts = scriptsOf(manifest);
    const buildsAlready =
      rebuild.length > 0 ||
      /build|tsc/.test(`${scripts.get('pretest')} ${scripts.get('test')?.replace(/build\//g, '')}`);
    const needsBuild =
      tests.length > 0 && scripts.has('build') && !buildsAlready && (await testsNeedBuild(place, manifest));
    const build = needsBuild ? [`${manager} run build`] : [];
    const unlinted = await testsWithoutLints(place, manager);
    const engine = toRange('node', textAt(manifest, 'engines', 'node') ?? '') ?? '*';
    return {
      sources: [path, ...repository.existing(folder, MANAGERS[manager].locks).slice(0, 1)],
      tools: { ...tools, node: narrowed(engine, tools.node ?? '*') ?? engine },
      preferredTools: { node: toRange('node', textAt(manifest, 'volta', 'node') ?? '') },
      bootstrap,
      install: [install],
      rebuild,
      check: [...build, ...tests],
      narrowerCheck: unlinted && [...build, ...unlinted],
      setupBuilds,
      checkRebuilds: rebuild.length > 0,
      isWorkspace,
      dependencies: [...keysOf(manifest.dependencies), ...keysOf(manifest.devDependencies)],
    };
  },

  explain: explainNode,
};
