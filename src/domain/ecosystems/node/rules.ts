import { isTestFile } from '../../project/test-files.ts';
import { LIMITS } from '../../recipe/detection/limits.ts';
import { folderOf, inside, nameOf } from '../../recipe/detection/paths.ts';
import { type Table, textAt } from '../../recipe/detection/values.ts';
import type { Place, Rules } from '../ecosystem.ts';
import { narrowed, readRange } from '../ranges.ts';
import { testsWithoutLints } from './commands.ts';
import { installHooks } from './hooks.ts';
import {
  dependenciesOf,
  INSTALLATIONS,
  MANAGERS,
  type Manager,
  managerOf,
  readManifest,
  scriptsOf,
} from './managers.ts';
import { nodeAlias } from './versions.ts';

/** Whether the tests load build output, either directly or through the package's entry point. */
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

async function membersWithTests({ repository, folder }: Place): Promise<string[]> {
  const members = repository.below(folder).filter((file) => nameOf(file) === 'package.json' && file !== 'package.json');
  const tested: string[] = [];
  for (const path of members.slice(0, LIMITS.folders).map((file) => inside(folder, file)))
    if (scriptsOf(await repository.parse(path, 'JSON')).has('test')) tested.push(folderOf(path));
  return tested;
}

async function drivesBrowser(place: Place, folder: string): Promise<boolean> {
  const parts = await place.readScript('npm run test', folder);
  return parts.length > 0 && parts.every(({ purpose }) => purpose === 'remote');
}

export async function detectNode(place: Place): Promise<Rules> {
  const { repository, folder } = place;
  const manifest = await readManifest(place);
  const { manager, version } = managerOf(place, manifest);
  const { tools = {}, bootstrap, install, testAll } = await INSTALLATIONS[manager](place, version);
  const isWorkspace =
    'workspaces' in manifest || /^packages:/m.test(await repository.text(inside(folder, 'pnpm-workspace.yaml')));

  const own = await testCommands(place, manifest, manager);
  const members = isWorkspace ? await membersWithTests(place) : [];
  // A workspace's own `test` script usually just runs its members'.
  const browsing = await Promise.all((members.length ? members : [folder]).map((each) => drivesBrowser(place, each)));
  const tests = !own.length && members.length ? [testAll] : own;
  const { repeatable, setupBuilds } = await installHooks(place, manifest, isWorkspace);
  const rebuild = repeatable.map((name) => `${manager} run ${name}`);
  const scripts = scriptsOf(manifest);
  const buildsAlready =
    rebuild.length > 0 || /build|tsc/.test(`${scripts.get('pretest')} ${scripts.get('test')?.replace(/build\//g, '')}`);
  const needsBuild =
    tests.length > 0 && scripts.has('build') && !buildsAlready && (await testsNeedBuild(place, manifest));
  const build = needsBuild ? [`${manager} run build`] : [];
  const unlinted = await testsWithoutLints(place, manager);
  const engine = readRange(textAt(manifest, 'engines', 'node'), nodeAlias) ?? '*';
  return {
    sources: [inside(folder, 'package.json'), ...repository.existing(folder, MANAGERS[manager].locks).slice(0, 1)],
    tools: { ...tools, node: narrowed(engine, tools.node ?? '*') ?? engine },
    preferredTools: { node: readRange(textAt(manifest, 'volta', 'node'), nodeAlias) },
    bootstrap,
    install: [install],
    rebuild,
    check: [...build, ...tests],
    narrowerCheck: unlinted && [...build, ...unlinted],
    setupBuilds,
    checkRebuilds: rebuild.length > 0,
    isWorkspace,
    members,
    needsBrowser: tests.length > 0 && browsing.every(Boolean),
    dependencies: dependenciesOf(manifest),
  };
}
