import { isTestFile } from '../../../project/test-files.ts';
import type { Tools } from '../../recipe.ts';
import { narrowed, toRange } from '../../versions.ts';
import { LIMITS } from '../limits.ts';
import { type Command, hasPurpose, type Meaning, meaningOfParts, type Operation } from '../operation.ts';
import { inside, nameOf, resolvePath } from '../paths.ts';
import { quote, withoutOptions } from '../shell.ts';
import { keysOf, type Table, textAt, textEntries } from '../values.ts';
import type { Ecosystem, Place } from './ecosystem.ts';

const MANAGERS = {
  npm: { locks: ['package-lock.json', 'npm-shrinkwrap.json'], exec: 'npx' },
  pnpm: { locks: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'], exec: 'pnpm exec' },
  yarn: { locks: ['yarn.lock', '.yarnrc.yml'], exec: 'yarn run' },
  bun: { locks: ['bun.lock', 'bun.lockb', 'bunfig.toml'], exec: 'bun run' },
};
type Manager = keyof typeof MANAGERS;
const isManager = (name: string): name is Manager => Object.hasOwn(MANAGERS, name);

const RUNNERS = /^(jest|vitest|_?mocha|ava|tap|tape|uvu|jasmine|qunit|borp|lab)$/;
const COVERAGE_WRAPPERS = /^(nyc|c8)$/;
const BUILDERS = /^(tsc|tsup|tsdown|rollup|webpack|esbuild|babel|swc|unbuild|vite|microbundle|tshy|bunchee)$/;
const WATCH_OPTION = / --watch(All)?(=true)?(?= |$)|(?<=vitest) (watch|dev)(?= |$)/g;

interface Installation {
  tools: Tools;
  bootstrap: string[];
  install: string;
  /** Runs `test` in each package of a workspace. */
  testAll: string;
}

const readManifest = ({ repository, folder }: Place): Promise<Table> =>
  repository.parse(inside(folder, 'package.json'), 'JSON');

const scriptsOf = (manifest: Table): Map<string, string> => new Map(textEntries(manifest.scripts));

function managerOf({ repository, folder }: Place, manifest: Table): { manager: Manager; version?: string } {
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
async function installationOf(place: Place, manager: Manager, version: string | undefined): Promise<Installation> {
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

/** A command that was taken out of a script no longer finds the packages' programs on its PATH. */
function outsideScript(part: Operation, manager: Manager): Operation {
  const isOnPath = /^(node|npm|npx|pnpm|yarn|bunx?|sh|bash|rm|cp|mv|mkdir|make|\S*\/\S*)( |$)|^[({]/.test(part.text);
  const text = part.text.replace(WATCH_OPTION, '');
  return { ...part, text: isOnPath ? text : `${MANAGERS[manager].exec} ${text}` };
}

/** A script stays whole, unless a part of it needs the network or watches for changes. Then its other parts are run. */
async function explainScript(place: Place, manager: Manager, name: string): Promise<Meaning[]> {
  const scripts = scriptsOf(await readManifest(place));
  const read = (script: string): Promise<Operation[]> => place.readScript(scripts.get(script) ?? '');
  const own = await read(name);
  const before = await read(`pre${name}`);
  const after = await read(`post${name}`);
  const whole = meaningOfParts([...before, ...own, ...after], name);
  if (whole.purpose !== 'test') return [whole];

  const isSplit = (parts: Operation[]): boolean => parts.some((part) => part.isFromScript);
  const watches = own.some(({ text }) => text.search(WATCH_OPTION) >= 0);
  const isOffline = (parts: Operation[]): boolean => !hasPurpose(parts, 'install', 'remote') && !isSplit(parts);
  if (isOffline(own) && !watches) {
    if (isOffline(before) && isOffline(after)) return [whole];
    const hook = (parts: Operation[], script: string): Meaning[] =>
      parts.length && isOffline(parts) ? [{ ...meaningOfParts(parts), text: `npm run ${quote(script)}` }] : [];
    const text = `npm ${name === 'test' ? 'test' : `run ${quote(name)}`} --ignore-scripts`;
    const parts = [
      ...hook(before, `pre${name}`),
      { ...meaningOfParts(own, name), text },
      ...hook(after, `post${name}`),
    ];
    return parts.map((part) => ({ ...part, isFromScript: true }));
  }
  // What follows an installation needs what that installs.
  const end = own.findIndex(({ purpose }) => purpose === 'install');
  const kept = [...before, ...(end < 0 ? own : own.slice(0, end))].filter(
    (part) => !hasPurpose([part], 'install', 'remote', 'none'),
  );
  if (!hasPurpose(kept, 'test')) return [{ purpose: 'remote' }];
  return kept.map((part) => ({ ...outsideScript(part, manager), isFromScript: true }));
}

function explainInstall(manager: Manager, { args, words }: Command): Meaning {
  const packages = args.filter((arg) => !arg.startsWith('-')).slice(1);
  if (args.some((arg) => /^(-f?gf?|--global|global)$/.test(arg))) {
    const isManagerItself = packages.some((name) => /^(npm|pnpm|yarn|bun|corepack)(@|$)/.test(name));
    return { purpose: isManagerItself ? 'none' : 'install' };
  }
  if (packages.some((name) => name.endsWith('.tgz'))) return { purpose: 'install', flaw: 'unusable' };
  const leavesFiles = args[0] === 'ci' || args.some((arg) => /^--no-(save|package-lock)$/.test(arg));
  const text = [...words, ...(manager === 'npm' && !leavesFiles ? ['--no-save'] : [])].join(' ');
  // The other managers' plain installations are left to the rules, which know the options that the sandbox needs.
  return {
    purpose: 'install',
    text: manager === 'npm' || packages.length ? text : '',
    installsProject: manager === 'npm' && !packages.length,
  };
}

const FOLDER_OPTION = /^(--prefix|--cwd|--dir|-C)$/;
const VALUE_OPTION = /^(--prefix|--cwd|--dir|-C|--filter|-F|--workspace|-w)$/;

async function explainManager(manager: Manager, command: Command, outer: Place): Promise<Meaning[]> {
  const { args, words } = command;
  const folderAt = args.findIndex((arg) => FOLDER_OPTION.test(arg));
  const place = {
    ...outer,
    folder: resolvePath(outer.folder, (folderAt >= 0 && args[folderAt + 1]) || '.') ?? outer.folder,
  };
  const positionals = withoutOptions(args, /^-/, VALUE_OPTION);
  const [verb = manager === 'yarn' && !args.includes('--version') ? 'install' : '', next = ''] = positionals;
  if (/^(install|i|ci|add|global|clean-install)$/.test(verb)) return [explainInstall(manager, command)];
  if (/^(publish|audit|dlx)$/.test(verb)) return [{ purpose: 'remote' }];
  if (manager === 'bun' && verb === 'test') return [{ purpose: 'test' }];

  const isRun = /^(run|run-script|exec|x)$/.test(verb);
  const name = isRun ? next : verb === 't' ? 'test' : verb;
  const isRecursive =
    /^workspaces?$/.test(verb) || args.some((arg) => /^(-r|--recursive|--filter|-F|--workspaces?|-ws?)(=|$)/.test(arg));
  if (isRecursive) return [meaningOfParts(await place.readScript('./unknown'), positionals.at(-1))];
  if (scriptsOf(await readManifest(place)).has(name)) return explainScript(place, manager, name);
  if (/^(|config|set|cache|ls|list|why|pack|version|store|link|info|dedupe|prune)$/.test(name))
    return [{ purpose: 'none' }];
  if (name.startsWith('/')) return [meaningOfParts(await place.readScript('./unknown'), name)];
  return [meaningOfParts(await place.readScript(words.slice(args.indexOf(name) + 1).join(' ')))];
}

async function explainProgram({ program, args, words }: Command, place: Place): Promise<Meaning[] | undefined> {
  if (program === 'corepack' || program === 'husky') return [{ purpose: 'none' }];
  if (RUNNERS.test(program) || (/^(node|tsx)$/.test(program) && args.includes('--test'))) return [{ purpose: 'test' }];
  if (BUILDERS.test(program)) return [{ purpose: args.includes('--noEmit') ? 'lint' : 'build' }];
  if (COVERAGE_WRAPPERS.test(program))
    return [{ purpose: /^(report|check-coverage)$/.test(args[0] ?? '') ? 'lint' : 'test' }];
  if (/^(turbo|nx|lerna|run-s|run-p|npm-run-all|react-scripts|gulp|grunt)$/.test(program)) {
    const tasks = args.filter((arg) => !arg.startsWith('-'));
    return [
      meaningOfParts(await place.readScript('./unknown'), tasks.find((task) => /^test/.test(task)) ?? tasks.join(' ')),
    ];
  }
  if (program !== 'npx' && program !== 'bunx') return undefined;
  const inner = words.slice(1 + args.findIndex((arg) => !arg.startsWith('-')));
  const meaning = meaningOfParts(await place.readScript(inner.join(' ')));
  const manifest = await readManifest(place);
  // npx downloads a program that is not installed.
  const isInstalled = [...keysOf(manifest.dependencies), ...keysOf(manifest.devDependencies)].some((name) =>
    name.includes(inner[0] ?? ''),
  );
  return [meaning.purpose === 'unknown' && !isInstalled ? { purpose: 'remote' } : meaning];
}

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

/** The scripts that an installation runs, and that build. */
async function buildHooks(place: Place, manifest: Table): Promise<string[]> {
  const hooks = [];
  for (const name of ['postinstall', 'prepare']) {
    const parts = await place.readScript(scriptsOf(manifest).get(name) ?? '');
    if (hasPurpose(parts, 'build') && !hasPurpose(parts, 'install', 'remote')) hooks.push(name);
  }
  return hooks;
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
    const rebuild = (await buildHooks(place, manifest)).map((name) => `${manager} run ${name}`);
    const scripts = scriptsOf(manifest);
    const buildsAlready =
      rebuild.length > 0 ||
      /build|tsc/.test(`${scripts.get('pretest')} ${scripts.get('test')?.replace(/build\//g, '')}`);
    const needsBuild =
      tests.length > 0 && scripts.has('build') && !buildsAlready && (await testsNeedBuild(place, manifest));
    const engine = toRange('node', textAt(manifest, 'engines', 'node') ?? '') ?? '*';
    return {
      sources: [path, ...repository.existing(folder, MANAGERS[manager].locks).slice(0, 1)],
      tools: { ...tools, node: narrowed(engine, tools.node ?? '*') ?? engine },
      preferredTools: { node: toRange('node', textAt(manifest, 'volta', 'node') ?? '') },
      bootstrap,
      install: [install],
      rebuild,
      check: needsBuild ? [`${manager} run build`, ...tests] : tests,
      setupBuilds: repository.has(inside(folder, 'binding.gyp')),
      isWorkspace,
      dependencies: [...keysOf(manifest.dependencies), ...keysOf(manifest.devDependencies)],
    };
  },

  async explain(command, place) {
    const { program } = command;
    const meanings = await (isManager(program)
      ? explainManager(program, command, place)
      : explainProgram(command, place));
    const tools = /^bunx?$/.test(program) ? { bun: '*' } : {};
    return meanings?.map((meaning) => ({ ...meaning, tools: { ...meaning.tools, ...tools } }));
  },
};
