import picomatch from 'picomatch';
import { type Command, hasPurpose, type Meaning, meaningOfName, meaningOfParts, type Operation } from '../operation.ts';
import { resolvePath } from '../paths.ts';
import { quote, withoutOptions } from '../shell.ts';
import { keysOf } from '../values.ts';
import { INSTALLED_BY_RULES, type Place } from './ecosystem.ts';
import { isManager, MANAGERS, type Manager, readManifest, scriptsOf } from './node-managers.ts';

const RUNNERS = /^(jest|vitest|_?mocha|ava|tap|tape|uvu|jasmine|qunit|borp|lab)$/;
const COVERAGE_WRAPPERS = /^(nyc|c8)$/;
const BUILDERS = /^(tsc|tsup|tsdown|rollup|webpack|esbuild|babel|swc|unbuild|vite|microbundle|tshy|bunchee)$/;
const WATCH_OPTION = / --watch(All)?(=true)?(?= |$)|(?<=vitest) (watch|dev)(?= |$)/g;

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

/** The commands of the `test` script without its lints. Returns nothing if it has none. */
export async function testsWithoutLints(place: Place, manager: Manager): Promise<string[] | undefined> {
  const scripts = scriptsOf(await readManifest(place));
  const parts = await place.readScript(
    ['pretest', 'test', 'posttest'].map((name) => scripts.get(name) ?? '').join('\n'),
  );
  const kept = parts.filter((part) => hasPurpose([part], 'build', 'test', 'unknown'));
  const isPlain = kept.every(({ folder, flaw }) => folder === place.folder && !flaw);
  if (!isPlain || !hasPurpose(parts, 'lint') || !hasPurpose(kept, 'test')) return undefined;
  return kept.map((part) => [...part.variables, outsideScript(part, manager).text].join(' '));
}

function explainInstall(manager: Manager, { args, words }: Command): Meaning {
  const packages = args.filter((arg) => !arg.startsWith('-')).slice(1);
  const isLocal = packages.some((name) => /^[./~$`]|(^|@)file:|\/$/.test(name));
  if (args.some((arg) => /^(-f?gf?|--global|global)$/.test(arg))) {
    const isManagerItself = packages.some((name) => /^(npm|pnpm|yarn|bun|corepack)(@|$)/.test(name));
    // With no name, a global installation is one of the current folder.
    return { purpose: isManagerItself ? 'none' : 'install', mayBuild: isLocal || !packages.length };
  }
  if (packages.some((name) => name.endsWith('.tgz'))) return { purpose: 'install', flaw: 'unusable' };
  const leavesFiles = args[0] === 'ci' || args.some((arg) => /^--no-(save|package-lock)$/.test(arg));
  // The rules know the options that the other managers need in the sandbox.
  if (manager !== 'npm') return packages.length ? { purpose: 'install', mayBuild: isLocal } : INSTALLED_BY_RULES;
  return {
    purpose: 'install',
    text: [...words, ...(leavesFiles ? [] : ['--no-save'])].join(' '),
    installsProject: !packages.length,
    mayBuild: isLocal,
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
  if (isRecursive) return [meaningOfName(positionals.at(-1))];
  if (scriptsOf(await readManifest(place)).has(name)) return explainScript(place, manager, name);
  if (/^(|config|set|cache|ls|list|why|pack|version|store|link|info|dedupe|prune)$/.test(name))
    return [{ purpose: 'none' }];
  if (name.startsWith('/')) return [meaningOfName(name)];
  return [meaningOfParts(await place.readScript(words.slice(args.indexOf(name) + 1).join(' ')))];
}

async function explainProgram({ program, args, words }: Command, place: Place): Promise<Meaning[] | undefined> {
  if (program === 'corepack' || program === 'husky') return [{ purpose: 'none' }];
  if (RUNNERS.test(program) || (/^(node|tsx)$/.test(program) && args.includes('--test'))) return [{ purpose: 'test' }];
  if (BUILDERS.test(program)) return [{ purpose: args.includes('--noEmit') ? 'lint' : 'build' }];
  if (COVERAGE_WRAPPERS.test(program))
    return [{ purpose: /^(report|check-coverage)$/.test(args[0] ?? '') ? 'lint' : 'test' }];
  if (/^(run-s|run-p|npm-run-all)$/.test(program)) {
    const names = [...scriptsOf(await readManifest(place)).keys()];
    // These take patterns, in which a colon is what a slash is in a path.
    const asPath = (name: string): string => name.replaceAll(':', '/');
    const patterns = args.filter((arg) => /^[\w*][\w*:.-]{0,99}$/.test(arg));
    const matches = patterns.flatMap((pattern) =>
      names.filter((name) => picomatch.isMatch(asPath(name), asPath(pattern))),
    );
    return place.readScript(matches.map((name) => `npm run ${quote(name)}`).join('\n'));
  }
  if (/^(turbo|nx|lerna|react-scripts|gulp|grunt)$/.test(program)) {
    const tasks = args.filter((arg) => !arg.startsWith('-'));
    return [meaningOfName(tasks.find((task) => /^test/.test(task)) ?? tasks.join(' '))];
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

export async function explainNode(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const { program } = command;
  const meanings = await (isManager(program)
    ? explainManager(program, command, place)
    : explainProgram(command, place));
  const tools = /^bunx?$/.test(program) ? { bun: '*' } : {};
  return meanings?.map((meaning) => ({ ...meaning, tools: { ...meaning.tools, ...tools } }));
}
