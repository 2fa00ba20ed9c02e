import picomatch from 'picomatch';
import {
  type Command,
  hasPurpose,
  type Meaning,
  meaningOfName,
  meaningOfParts,
  type Operation,
} from '../../recipe/detection/operation.ts';
import { resolvePath } from '../../recipe/detection/paths.ts';
import { quote, withoutOptions } from '../../recipe/detection/shell.ts';
import { INSTALLED_BY_RULES, type Place } from '../ecosystem.ts';
import { dependenciesOf, isManager, MANAGERS, type Manager, readManifest, scriptsOf } from './managers.ts';

const RUNNERS = /^(jest|vitest|_?mocha|ava|tap|tape|uvu|jasmine|qunit|borp|lab)$/;
const COVERAGE_WRAPPERS = /^(nyc|c8)$/;
const COVERAGE_REPORTS = ['report', 'check-coverage'];
const BUILDERS = /^(tsc|tsup|tsdown|rollup|webpack|esbuild|babel|swc|unbuild|vite|microbundle|tshy|bunchee)$/;
const WATCH_OPTION = / --watch(All)?(=true)?(?= |$)|(?<=vitest) (watch|dev)(?= |$)/g;

/** A command that was taken out of a script no longer finds the packages' programs on its PATH. */
function outsideScript(part: Operation, manager: Manager): Operation {
  const isOnPath = /^(node|npm|npx|pnpm|yarn|bunx?|sh|bash|rm|cp|mv|mkdir|make|\S*\/\S*)( |$)|^[({]/.test(part.text);
  const text = part.text.replace(WATCH_OPTION, '');
  return { ...part, text: isOnPath ? text : `${MANAGERS[manager].exec} ${text}` };
}

/** A script runs as it is, unless a part of it needs the network or watches for changes. Then only its other parts run. */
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
  // The commands after an install are dropped with it, because they need what it installs.
  const end = own.findIndex(({ purpose }) => purpose === 'install');
  const kept = [...before, ...(end < 0 ? own : own.slice(0, end))].filter(
    (part) => !hasPurpose([part], 'install', 'remote', 'none'),
  );
  if (!hasPurpose(kept, 'test')) return [{ purpose: 'remote' }];
  return kept.map((part) => ({ ...outsideScript(part, manager), isFromScript: true }));
}

/** Returns the commands of the `test` script without its linters, or undefined if there are none to remove. */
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
    // Without a package name, a global install installs the current folder.
    const mayBuild = isLocal || !packages.length;
    return isManagerItself ? { purpose: 'none' } : { purpose: 'install', mayBuild, tools: { node: '*' } };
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

function placeOfManager({ args }: Command, outer: Place): Place {
  const option = args.findIndex((arg) => FOLDER_OPTION.test(arg));
  const folder = option < 0 ? undefined : resolvePath(outer.folder, args[option + 1] ?? '');
  return { ...outer, folder: folder ?? outer.folder };
}

async function explainManager(manager: Manager, command: Command, place: Place): Promise<Meaning[]> {
  const { args, words } = command;
  const positionals = withoutOptions(args, /^-/, VALUE_OPTION);
  const defaultVerb = manager === 'yarn' && !args.includes('--version') ? 'install' : '';
  const [verb = defaultVerb, next = ''] = positionals;
  if (/^(install|i|ci|add|global|clean-install)$/.test(verb)) return [explainInstall(manager, command)];
  if (/^(publish|audit|dlx)$/.test(verb)) return [{ purpose: 'remote' }];
  if (manager === 'bun' && verb === 'test') return [{ purpose: 'test' }];

  const name = /^(run|run-script|exec|x)$/.test(verb) ? next : verb.replace(/^t$/, 'test');
  const isRecursive =
    /^workspaces?$/.test(verb) || args.some((arg) => /^(-r|--recursive|--filter|-F|--workspaces?|-ws?)(=|$)/.test(arg));
  if (isRecursive) return [meaningOfName(positionals.at(-1))];
  if (scriptsOf(await readManifest(place)).has(name)) return explainScript(place, manager, name);
  if (/^(|config|set|cache|ls|list|why|pack|version|store|link|info|dedupe|prune)$/.test(name))
    return [{ purpose: 'none' }];
  if (name.startsWith('/')) return [meaningOfName(name)];
  return [meaningOfParts(await place.readScript(words.slice(args.indexOf(name) + 1).join(' ')))];
}

async function explainRunAll({ args }: Command, place: Place): Promise<Meaning[]> {
  const names = [...scriptsOf(await readManifest(place)).keys()];
  // npm-run-all's patterns treat a colon in a script's name as a glob treats a slash.
  const asPath = (name: string): string => name.replaceAll(':', '/');
  const patterns = args.filter((arg) => /^[\w*][\w*:.-]{0,99}$/.test(arg));
  const matches = patterns.flatMap((pattern) =>
    names.filter((name) => picomatch.isMatch(asPath(name), asPath(pattern))),
  );
  return place.readScript(matches.map((name) => `npm run ${quote(name)}`).join('\n'));
}

async function explainNpx({ args, words }: Command, place: Place): Promise<Meaning> {
  const inner = words.slice(1 + args.findIndex((arg) => !arg.startsWith('-')));
  const meaning = meaningOfParts(await place.readScript(inner.join(' ')));
  // npx downloads a program that is not installed.
  const isInstalled = dependenciesOf(await readManifest(place)).some((name) => name.includes(inner[0] ?? ''));
  return meaning.purpose === 'unknown' && !isInstalled ? { purpose: 'remote' } : meaning;
}

const runsTests = ({ program, args }: Command): boolean =>
  RUNNERS.test(program) || (/^(node|tsx)$/.test(program) && args.includes('--test'));

async function explainProgram(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const { program, args } = command;
  if (program === 'corepack' || program === 'husky') return [{ purpose: 'none' }];
  if (runsTests(command)) return [{ purpose: 'test' }];
  if (BUILDERS.test(program)) return [{ purpose: args.includes('--noEmit') ? 'lint' : 'build' }];
  if (COVERAGE_WRAPPERS.test(program)) return [{ purpose: COVERAGE_REPORTS.includes(args[0] ?? '') ? 'lint' : 'test' }];
  if (/^(run-s|run-p|npm-run-all)$/.test(program)) return explainRunAll(command, place);
  if (/^(npx|bunx)$/.test(program)) return [await explainNpx(command, place)];
  if (!/^(turbo|nx|lerna|react-scripts|gulp|grunt)$/.test(program)) return undefined;
  const tasks = args.filter((arg) => !arg.startsWith('-'));
  return [meaningOfName(tasks.find((task) => /^test/.test(task)) ?? tasks.join(' '))];
}

export async function explainNode(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const { program } = command;
  const meanings = await (isManager(program)
    ? explainManager(program, command, placeOfManager(command, place))
    : explainProgram(command, place));
  const tools = /^bunx?$/.test(program) ? { bun: '*' } : {};
  return meanings?.map((meaning) => ({ ...meaning, tools: { ...meaning.tools, ...tools } }));
}
