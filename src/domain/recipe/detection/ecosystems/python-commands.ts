import { type Command, hasPurpose, type Meaning, meaningOfParts } from '../operation.ts';
import { resolvePath } from '../paths.ts';
import { chain, withoutOptions } from '../shell.ts';
import { INSTALLED_BY_RULES, LEFT_TO_RULES, type Place } from './ecosystem.ts';
import { asLines, installsCopy, isLocal, isOptionValue } from './python-copies.ts';
import { INSTALLERS, uvSync } from './python-install.ts';

/** Coverage slows the tests, and its threshold fails them for no fault. */
export const withoutCoverage = (words: string[]): string[] =>
  words.filter((word, index) => {
    const isValue = /^--cov(-report|-config|-fail-under)?$/.test(words[index - 1] ?? '') && !word.startsWith('-');
    return !word.startsWith('--cov') && !isValue;
  });

/** Runs what `coverage run` would measure. With no module or script named, coverage's own settings name one. */
function explainCoverageRun(words: string[], pythonOptions: string[] = []): Meaning {
  const start = words.findIndex((word) => /^(-m|[^-*][^*]*\.py)$/.test(word));
  const isOptionsValue = /^--(include|omit|source)$/.test(words[start - 1] ?? '');
  if (start < 0 || isOptionsValue) return { purpose: 'test' };
  return { purpose: 'test', text: ['python', ...pythonOptions, ...words.slice(start)].join(' ') };
}

/** Whether a requirement is a project's folder, with or without extras. */
function isProjectFolder(requirement: string, { repository, folder }: Place): boolean {
  const path = requirement.replace(/\[[^\]]*\]$/, '').replace(/^\$(PWD|\{PWD\}|\(pwd\))(?=\/|$)/, '.');
  const resolved = isLocal(path) ? resolvePath(folder, path) : undefined;
  return (
    path === '.' || (resolved !== undefined && repository.existing(resolved, ['pyproject.toml', 'setup.py']).length > 0)
  );
}

async function explainPip(words: string[], place: Place): Promise<Meaning> {
  const args = withoutOptions(words, /^--(user|system|break-system-packages)$/);
  const bare = (word: string): string => word.replace(/["']/g, '');
  const packages = args.map(bare).filter((word) => !word.startsWith('-'));
  if (packages.some((name) => /\.whl$|\.tar\.gz$|^(\.\/)?dist\b/.test(name)))
    return { purpose: 'install', flaw: 'unusable' };
  if (packages.every((name) => INSTALLERS.test(name) && !name.endsWith('.txt')))
    return packages.some((name) => /^(pip|setuptools|wheel)\b/.test(name))
      ? { purpose: 'install', text: 'pip install --upgrade pip setuptools wheel' }
      : { purpose: 'none' };
  // The check has to import the change, and not a copy of the base.
  const editable = args.flatMap((word, index) =>
    isProjectFolder(bare(word), place) && !isOptionValue(args, index) ? ['-e', word] : word,
  );
  return {
    purpose: 'install',
    text: ['pip install', ...editable].join(' '),
    installsProject: true,
    isMadeEditable: editable.length > args.length,
    mayBuild: await installsCopy(place, asLines(editable.map(bare))),
  };
}

const RUN_VALUE_OPTION = /^(--(python|group|extra|with|only-group|no-group|package|from|resolution)|-p)$/;

/** The extras and groups that CI asks uv for, beside those that the rules install. */
function uvAdditions(words: string[], place: Place): Meaning[] {
  const options = words.filter(
    (word, index) =>
      /^--(all-extras|all-groups|extra|group)(=|$)/.test(word) || /^--(extra|group)$/.test(words[index - 1] ?? ''),
  );
  return options.length ? [{ purpose: 'install', text: chain(uvSync(place, options)), tools: { uv: '*' } }] : [];
}

/** `uv run` and its like would sync first. The environment is on the PATH, so the command runs by itself. */
async function explainRun({ program, args, words }: Command, place: Place): Promise<Meaning[]> {
  const start = args.findIndex(
    (arg, index) => arg !== 'run' && !arg.startsWith('-') && !RUN_VALUE_OPTION.test(args[index - 1] ?? ''),
  );
  if (start < 0) return [{ purpose: 'none' }];
  const options = words.slice(1, start + 1);
  const inner = words.slice(start + 1).join(' ');
  const interpreter = options.at(-1) === '-m' ? 'python -m ' : /^\S+\.py\b/.test(inner) ? 'python ' : '';
  const parts = await place.readScript(`${interpreter}${inner}`);
  // Hatch and PDM also run scripts of their own by name, and uvx downloads its program.
  if (!/^(uv|poetry|pipenv)$/.test(program))
    return meaningOfParts(parts, inner).purpose === 'test' ? LEFT_TO_RULES : [{ purpose: 'none' }];
  if (!hasPurpose(parts, 'test')) return parts;
  const added = options.filter((_, index) => options[index - 1] === '--with');
  return [
    INSTALLED_BY_RULES,
    ...uvAdditions(options, place),
    ...(added.length ? [await explainPip(added, place)] : []),
    ...parts,
  ];
}

export async function explainPython(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const { program, args, words } = command;
  const [verb] = args;
  if (/^python[\d.]*$/.test(program)) {
    if (verb === 'setup.py' && /^(install|develop)$/.test(args[1] ?? '')) return [await explainPip(['.'], place)];
    if (verb === 'setup.py') return args.includes('test') ? LEFT_TO_RULES : [{ purpose: 'none' }];
    if (/^(-V|--version)$/.test(verb ?? '')) return [{ purpose: 'none' }];
    const moduleAt = args.indexOf('-m');
    if (moduleAt < 0)
      return [{ purpose: args.some((arg) => /(^|\/)(run_?)?tests?(\.py)?$/.test(arg)) ? 'test' : 'unknown' }];
    if (/^(venv|build|ensurepip)$/.test(args[moduleAt + 1] ?? '')) return [{ purpose: 'none' }];
    if (args[moduleAt + 1] === 'coverage' && args[moduleAt + 2] === 'run')
      return [explainCoverageRun(words.slice(moduleAt + 4), words.slice(1, moduleAt + 1))];
    const parts = await place.readScript(words.slice(moduleAt + 2).join(' '));
    const interpreter = ['python', ...words.slice(1, moduleAt + 2)].join(' ');
    return parts.map((part) => (part.purpose === 'install' ? part : { ...part, text: `${interpreter} ${part.text}` }));
  }
  if (/^pip[\d.]*$/.test(program))
    return [verb === 'install' ? await explainPip(words.slice(2), place) : { purpose: 'none' }];
  if (/^py\.?test$/.test(program))
    return [{ purpose: 'test', text: [program, ...withoutCoverage(words.slice(1))].join(' ') }];
  if (/^(unittest|nose2|nosetests|trial|stestr)$/.test(program)) return [{ purpose: 'test' }];
  if (/^(django-admin|django|manage\.py)$/.test(program)) return [{ purpose: verb === 'test' ? 'test' : 'unknown' }];
  if (program === 'coverage') return [verb === 'run' ? explainCoverageRun(words.slice(2)) : { purpose: 'lint' }];
  if (program === 'tox' || program === 'nox')
    return /lint|docs?\b|typ(e|ing)|mypy|style|format|flake|pre-commit/.test(args.join(' '))
      ? [{ purpose: 'lint' }]
      : LEFT_TO_RULES;
  if (program === 'uvx') return explainRun(command, place);
  if (!/^(uv|poetry|pipenv|pdm|hatch|pipx|virtualenv)$/.test(program)) return undefined;
  if (verb === 'run') return explainRun(command, place);
  if (verb === 'test') return LEFT_TO_RULES;
  if (program === 'uv' && verb === 'pip' && args[1] === 'install') return [await explainPip(words.slice(3), place)];
  // The rules install with these managers, into the one environment.
  if (program === 'pipx' || !/^(install|sync)$/.test(verb ?? '')) return [{ purpose: 'none' }];
  return [INSTALLED_BY_RULES, ...(program === 'uv' ? uvAdditions(words, place) : [])];
}
