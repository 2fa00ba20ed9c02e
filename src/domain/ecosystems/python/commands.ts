import { type Command, hasPurpose, type Meaning, meaningOfParts } from '../../recipe/detection/operation.ts';
import { resolvePath } from '../../recipe/detection/paths.ts';
import { chain, withoutOptions } from '../../recipe/detection/shell.ts';
import { INSTALLED_BY_RULES, LEFT_TO_RULES, type Place } from '../ecosystem.ts';
import { asLines, installsCopy, isLocal, isOptionValue } from './copies.ts';
import { INSTALLERS, LINTERS, uvSync } from './install.ts';
import { explainPoe } from './poe.ts';
import { explainSessions } from './sessions.ts';

/** Coverage slows the tests, and its threshold can fail a run in which every test passes. */
export const withoutCoverage = (words: string[]): string[] =>
  words.filter((word, index) => {
    const isValue = /^--cov(-report|-config|-fail-under)?$/.test(words[index - 1] ?? '') && !word.startsWith('-');
    return !word.startsWith('--cov') && !isValue;
  });

/** Runs the module or script without `coverage run`. If only coverage's settings name it, the command stays as it is. */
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
  // Local projects become editable, so that the check imports the change and not a copy of the base.
  const editable = args.flatMap((word, index) =>
    isProjectFolder(bare(word), place) && !isOptionValue(args, index) ? ['-e', word] : word,
  );
  return {
    purpose: 'install',
    // The pip that comes with a Python may be older than dependency groups.
    text: [
      ...(args.some((word) => word.startsWith('--group')) ? ["pip install -q 'pip>=25.1' &&"] : []),
      'pip install',
      ...editable,
    ].join(' '),
    installsProject: true,
    isMadeEditable: editable.length > args.length,
    mayBuild: await installsCopy(place, asLines(editable.map(bare))),
  };
}

const RUN_VALUE_OPTION = /^(--(python|group|extra|with|only-group|no-group|package|from|resolution)|-p)$/;

/** Installs the extras and groups that CI asks uv for, in addition to those that the rules install. */
function uvAdditions(words: string[], place: Place): Meaning[] {
  const options = words.filter(
    (word, index) =>
      /^--(all-extras|all-groups|extra|group)(=|$)/.test(word) || /^--(extra|group)$/.test(words[index - 1] ?? ''),
  );
  return options.length ? [{ purpose: 'install', text: chain(uvSync(place, options)), tools: { uv: '*' } }] : [];
}

/** `uvx` installs the program that it runs, from the package that `--from` names or else the one of the same name. */
function installedAlone(linter: Meaning, options: string[], version: string | undefined): Meaning {
  const from = options.find((_, index) => options[index - 1] === '--from');
  const wanted = from ?? `${linter.text?.split(' ')[0]}${version ? `==${version}` : ''}`;
  return { ...linter, lintSetup: linter.lintSetup ?? `pip install ${wanted}` };
}

/** Unwraps `uv run` and similar commands, which would sync first. The virtual environment is already on the PATH. */
async function explainRun({ program, args, words }: Command, place: Place): Promise<Meaning[]> {
  const start = args.findIndex(
    (arg, index) => arg !== 'run' && !arg.startsWith('-') && !RUN_VALUE_OPTION.test(args[index - 1] ?? ''),
  );
  if (start < 0) return [{ purpose: 'none' }];
  const options = words.slice(1, start + 1);
  const [, name = '', version] = words[start + 1]?.match(/^(.*?)(?:(?:@|==)v?(\d[\w.]*)|@latest)?$/s) ?? [];
  const inner = [name, ...words.slice(start + 2)].join(' ');
  const interpreter = options.at(-1) === '-m' ? 'python -m ' : /^\S+\.py\b/.test(inner) ? 'python ' : '';
  const parts = await place.readScript(`${interpreter}${inner}`);
  if (program === 'uvx' && hasPurpose(parts, 'lint'))
    return parts.map((part) => installedAlone(part, options, version));
  // Hatch and PDM also run scripts of their own by name, and uvx downloads its program.
  if (!/^(uv|poetry|pipenv)$/.test(program))
    return meaningOfParts(parts, inner).purpose === 'test' ? LEFT_TO_RULES : [{ purpose: 'none' }];
  const added = options.filter((_, index) => options[index - 1] === '--with');
  if (!hasPurpose(parts, 'test')) {
    const installs = [
      ...uvAdditions(options, place).map(({ text }) => text),
      ...added.map((name) => `pip install ${name}`),
    ];
    return parts.map((part) => ({
      ...part,
      lintSetup: [...installs, part.lintSetup].filter(Boolean).join('\n') || undefined,
    }));
  }
  return [
    INSTALLED_BY_RULES,
    ...uvAdditions(options, place),
    ...(added.length ? [await explainPip(added, place)] : []),
    ...parts,
  ];
}

/** `python OPTIONS -m MODULE` is classified as the program of that name. */
async function explainModule({ args, words }: Command, place: Place): Promise<Meaning[]> {
  const moduleAt = args.indexOf('-m') + 1;
  const [module = '', verb] = args.slice(moduleAt);
  const options = words.slice(1, moduleAt);
  const inner = words.slice(moduleAt + 1);
  if (/^(venv|build|ensurepip)$/.test(module)) return [{ purpose: 'none' }];
  if (module === 'coverage' && verb === 'run') return [explainCoverageRun(inner.slice(2), options)];
  const parts = await place.readScript(inner.join(' '));
  const interpreter = ['python', ...options, words[moduleAt]].join(' ');
  const isRewritten = ({ purpose, lintSetup }: Meaning): unknown => purpose === 'install' || lintSetup;
  return parts.map((part) => (isRewritten(part) ? part : { ...part, text: `${interpreter} ${part.text}` }));
}

async function explainInterpreter(command: Command, place: Place): Promise<Meaning[]> {
  const { args } = command;
  const [first = '', second = ''] = args;
  if (first === 'setup.py' && /^(install|develop)$/.test(second)) return [await explainPip(['.'], place)];
  if (first === 'setup.py') return args.includes('test') ? LEFT_TO_RULES : [{ purpose: 'none' }];
  if (/^(-V|--version)$/.test(first)) return [{ purpose: 'none' }];
  if (args.includes('-m')) return explainModule(command, place);
  return [{ purpose: args.some((arg) => /(^|\/)(run_?)?tests?(\.py)?$/.test(arg)) ? 'test' : 'unknown' }];
}

async function explainManager(command: Command, place: Place): Promise<Meaning[]> {
  const { program, args, words } = command;
  const [verb = '', next] = args;
  if (verb === 'run') return explainRun(command, place);
  if (verb === 'test') return LEFT_TO_RULES;
  if (program === 'uv' && verb === 'pip' && next === 'install') return [await explainPip(words.slice(3), place)];
  if (program === 'pipx' && verb === 'install' && LINTERS.includes(next?.replace(/[=@].*/, '') ?? ''))
    return [await explainPip([words[2] ?? ''], place)];
  if (program === 'pipx' || !/^(install|sync)$/.test(verb)) return [{ purpose: 'none' }];
  // The rules run these managers' installs themselves, so that everything goes into one virtual environment.
  return [INSTALLED_BY_RULES, ...(program === 'uv' ? uvAdditions(words, place) : [])];
}

/** A range of commits becomes all files, since the base's own findings do not count anyway. */
function explainPreCommit({ program, args, words }: Command): Meaning[] {
  if (args[0] !== 'run') return [{ purpose: 'none' }];
  const kept = withoutOptions(words, /^--(from|to)-ref/, /^--(from|to)-ref$/);
  const text = [...kept, ...(kept.length < words.length ? ['--all-files'] : [])].join(' ');
  return [{ purpose: 'lint', text, lintSetup: `pip install -q ${program}\n${program} install-hooks` }];
}

const PROGRAMS: [program: RegExp, explain: (command: Command, place: Place) => Meaning[] | Promise<Meaning[]>][] = [
  [/^python[\d.]*$/, explainInterpreter],
  [/^(uv|poetry|pipenv|pdm|hatch|pipx|virtualenv)$/, explainManager],
  [/^uvx$/, explainRun],
  [
    /^pip[\d.]*$/,
    async ({ args, words }, place) => [
      args[0] === 'install' ? await explainPip(words.slice(2), place) : { purpose: 'none' },
    ],
  ],
  [
    /^py\.?test$/,
    ({ program, words }) => [{ purpose: 'test', text: [program, ...withoutCoverage(words.slice(1))].join(' ') }],
  ],
  [/^(unittest|nose2|nosetests|trial|stestr)$/, () => [{ purpose: 'test' }]],
  [/^(django-admin|django|manage\.py)$/, ({ args }) => [{ purpose: args[0] === 'test' ? 'test' : 'unknown' }]],
  [/^coverage$/, ({ args, words }) => [args[0] === 'run' ? explainCoverageRun(words.slice(2)) : { purpose: 'lint' }]],
  [/^(tox|nox)$/, explainSessions],
  [/^(pre-commit|prek)$/, explainPreCommit],
  [/^poe$/, explainPoe],
];

export async function explainPython(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const [, explain] = PROGRAMS.find(([program]) => program.test(command.program)) ?? [];
  return explain?.(command, place);
}
