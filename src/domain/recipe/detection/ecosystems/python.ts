import { isTestFile } from '../../../project/test-files.ts';
import { toRange } from '../../versions.ts';
import { type Command, type Meaning, meaningOfParts } from '../operation.ts';
import { inside } from '../paths.ts';
import { quote, quotePath, withoutOptions } from '../shell.ts';
import { at, keysOf, type Table, textAt, textsOf, unique } from '../values.ts';
import { type Ecosystem, LEFT_TO_RULES, type Place } from './ecosystem.ts';
import { testTarget } from './make.ts';
import { iniLines, readTox, type ToxEnvironment } from './tox.ts';

/** Every installer fills this one environment, which leads the sandbox's PATH. */
export const VIRTUAL_ENVIRONMENT = ['python3 -m venv ~/.venv', '. ~/.venv/bin/activate'];

const PYTEST = 'python -m pytest';
const INSTALLERS = /^(pip|setuptools|wheel|poetry|uv|tox|nox|hatch|pdm|pipenv|pipx|virtualenv|codecov|coveralls)(\W|$)/;

interface Files {
  place: Place;
  pyproject: Table;
  /** The text of setup.py and setup.cfg. */
  legacy: string;
  tox: ToxEnvironment;
  requirements: string[];
  isPackage: boolean;
}

/** Of the names of extras, groups or environments, those that hold what the tests need. */
function forTests(names: string[]): string[] {
  const tests = names.filter((name) => /^(hatch-|unit-?)?(tests?|testing)$/.test(name));
  return tests.length ? tests : names.filter((name) => /^(dev|develop|development|default)$/.test(name));
}

function requirementFiles({ repository, folder }: Place): string[] {
  const files = repository
    .below(folder)
    .filter((file) => /^(requirements\/[\w.-]+|(tests?\/)?[\w-]*requirements[\w-]*)\.txt$/.test(file));
  const topic = (file: string): string => file.replace(/requirements|\.txt$|[/_-]/g, '');
  const wanted = ['', 'base', 'common', 'main', ...forTests(files.map(topic))];
  // Where both lie at the top, the one for tests often counts on the one for development.
  return files.filter((file) => wanted.includes(topic(file)) || (topic(file) === 'dev' && !file.includes('/')));
}

function hatchEnvironments({ pyproject }: Files): unknown[] {
  const environments = at(pyproject, 'tool', 'hatch', 'envs');
  return forTests(keysOf(environments)).map((name) => at(environments, name));
}

function extrasOf(files: Files): string[] {
  const legacy = files.legacy.split('extras_require').slice(1).join();
  const declared = [
    ...keysOf(at(files.pyproject, 'project', 'optional-dependencies')),
    ...[...legacy.matchAll(/\b(tests?|testing)(?=["']?\s*[:=])/g)].map(([name]) => name),
  ];
  const asked = [
    ...files.tox.extras,
    ...hatchEnvironments(files).flatMap((environment) => textsOf(at(environment, 'features'))),
  ];
  return unique(asked.length ? asked : forTests(declared)).filter((name) => /^\w[\w.-]*$/.test(name));
}

function groupsOf({ pyproject, tox }: Files): string[] {
  const declared = keysOf(pyproject['dependency-groups']);
  return tox.groups.length ? tox.groups.filter((name) => declared.includes(name)) : forTests(declared);
}

/** A line of tox's `deps` or of Hatch's `dependencies`, as arguments for pip. */
function pipArgument(line: string): string[] {
  const [, option, path = ''] = line.match(/^(-[rc]) *(\S+)$/) ?? [];
  if (option) return [`${option} ${quotePath(path.replace(/^\.\//, ''))}`];
  return /^\w/.test(line) && !line.includes('{') && (!INSTALLERS.test(line) || line.startsWith('setuptools'))
    ? [quote(line)]
    : [];
}

function pipInstall(files: Files, runner: string[]): string[] {
  const extras = extrasOf(files);
  const groups = groupsOf(files);
  const hatch = hatchEnvironments(files).flatMap((environment) =>
    ['dependencies', 'extra-dependencies'].flatMap((key) => textsOf(at(environment, key))),
  );
  const pdm = at(files.pyproject, 'tool', 'pdm', 'dev-dependencies');
  const listed = [...files.tox.deps, ...hatch, ...forTests(keysOf(pdm)).flatMap((name) => textsOf(at(pdm, name)))];
  const wanted = unique([
    ...(files.isPackage ? [`-e ${quote(extras.length ? `.[${extras.join(',')}]` : '.')}`] : []),
    ...files.requirements.map((file) => `-r ${quotePath(file)}`),
    ...groups.map((name) => `--group ${quote(name)}`),
    ...listed.flatMap(pipArgument),
    ...runner,
  ]);
  // `--group` is newer than the pip that most Pythons bring.
  const upgrade = groups.length ? ['pip install --upgrade pip'] : [];
  return wanted.length ? [...upgrade, `pip install ${wanted.join(' ')}`] : [];
}

/** In an environment of its own, so that its dependencies do not meet the project's. */
const installer = (name: string): string[] => [`python -m venv ~/.${name}`, `~/.${name}/bin/pip install -q ${name}`];

type Manager = 'uv' | 'poetry' | 'pipenv' | 'pip';

function managerOf({ place: { repository, folder }, pyproject }: Files): Manager {
  const has = (name: string): boolean => repository.has(inside(folder, name));
  if (has('uv.lock') || (at(pyproject, 'tool', 'uv', 'dev-dependencies') ?? at(pyproject, 'tool', 'uv', 'workspace')))
    return 'uv';
  if (has('poetry.lock') || keysOf(at(pyproject, 'tool', 'poetry')).some((key) => /dependencies|group/.test(key)))
    return 'poetry';
  return has('Pipfile.lock') ? 'pipenv' : 'pip';
}

const INSTALL: Record<Manager, (files: Files, runner: string[]) => string[]> = {
  pip: pipInstall,
  uv(files, runner) {
    const { repository, folder } = files.place;
    const options = [
      ...(repository.has(inside(folder, 'uv.lock')) ? ['--frozen'] : []),
      ...(at(files.pyproject, 'tool', 'uv', 'workspace') ? ['--all-packages'] : []),
      ...extrasOf(files).map((name) => `--extra ${name}`),
      ...groupsOf(files).map((name) => `--group ${quote(name)}`),
    ];
    return [
      ['uv sync --active --inexact --python python', ...options].join(' '),
      ...runner.map((name) => `pip install -q ${name}`),
    ];
  },
  poetry({ place: { repository, folder }, pyproject }, runner) {
    const groups = forTests(keysOf(at(pyproject, 'tool', 'poetry', 'group'))).map((name) => ` --with ${name}`);
    const removeLock = repository.has(inside(folder, 'poetry.lock')) ? [] : ['rm -f poetry.lock'];
    const install = `~/.poetry/bin/poetry install --all-extras${groups.join('')}`;
    return [...installer('poetry'), install, ...removeLock, ...runner.map((name) => `pip install -q ${name}`)];
  },
  pipenv: (_, runner) => [
    ...installer('pipenv'),
    '~/.pipenv/bin/pipenv sync --dev',
    ...runner.map((name) => `pip install -q ${name}`),
  ],
};

/** Coverage slows the tests, and its threshold fails them for no fault. */
const withoutCoverage = (words: string[]): string[] =>
  words.filter((word, index) => {
    const isValue = /^--cov(-report|-config|-fail-under)?$/.test(words[index - 1] ?? '') && !word.startsWith('-');
    return !word.startsWith('--cov') && !isValue;
  });

const OTHER_RUNNER = /\b(unittest|django-admin|django test|manage\.py|run_?tests\.py|trial|nose2|stestr)\b/;

/** pytest runs most suites. Another runner is taken where the repository names it, and does not name pytest. */
async function testCommand({ place, tox }: Files, mentionsPytest: boolean): Promise<string> {
  const { repository, folder } = place;
  const toxPytest = tox.commands
    .map((command) => command.match(/(?:^|-m )py\.?test\b(.*)/)?.[1])
    .find((rest) => rest !== undefined);
  if (toxPytest !== undefined) return withoutCoverage(`${PYTEST}${toxPytest}`.split(' ')).join(' ');
  if (mentionsPytest) return PYTEST;
  const fromTox = tox.commands.find((command) => OTHER_RUNNER.test(command));
  if (fromTox) return fromTox;
  const target = await testTarget(place);
  if (target && OTHER_RUNNER.test(target.script) && !/\binstall\b/.test(target.script)) return `make ${target.name}`;
  if (repository.has(inside(folder, 'manage.py'))) return 'python manage.py test';
  return (
    ['runtests.py', 'tests/runtests.py']
      .filter((name) => repository.has(inside(folder, name)))
      .map((name) => `python ${name}`)[0] ?? PYTEST
  );
}

function explainPip(words: string[]): Meaning {
  const args = withoutOptions(words, /^--(user|system|break-system-packages)$/);
  const bare = (word: string): string => word.replace(/["']/g, '');
  const packages = args.map(bare).filter((word) => !word.startsWith('-'));
  if (packages.some((name) => /\.whl$|\.tar\.gz$|^(\.\/)?dist\b/.test(name)))
    return { purpose: 'install', flaw: 'unusable' };
  if (packages.every((name) => INSTALLERS.test(name) && !name.endsWith('.txt')))
    return {
      purpose: 'install',
      text: packages.some((name) => /^(pip|setuptools|wheel)\b/.test(name))
        ? 'pip install --upgrade pip setuptools wheel'
        : '',
    };
  // The check has to import the change, and not a copy of the base.
  const editable = args.map((word, index) =>
    /^\.(\/[\w/-]*)?(\[.*\])?$/.test(bare(word)) && !/^(-[ercf]|--editable|--requirement)$/.test(args[index - 1] ?? '')
      ? `-e ${word}`
      : word,
  );
  return { purpose: 'install', text: ['pip install', ...editable].join(' '), installsProject: true };
}

const RUN_VALUE_OPTION = /^(--(python|group|extra|with|only-group|no-group|package|from|resolution)|-p)$/;

/** `uv run` and its like would sync first. The environment is on the PATH, so the command runs by itself. */
async function explainRun({ program, args, words }: Command, place: Place): Promise<Meaning[]> {
  const start = args.findIndex(
    (arg, index) => arg !== 'run' && !arg.startsWith('-') && !RUN_VALUE_OPTION.test(args[index - 1] ?? ''),
  );
  const inner = words.slice(start + 1).join(' ');
  const parts = await place.readScript(
    args[start - 1] === '-m' || /^\S+\.py\b/.test(inner)
      ? `python ${args[start - 1] === '-m' ? '-m ' : ''}${inner}`
      : inner,
  );
  // Hatch and PDM also run scripts of their own by name, and uvx downloads its program.
  const isPlain = program === 'uv' || program === 'poetry' || program === 'pipenv';
  if (!isPlain) return meaningOfParts(parts, inner).purpose === 'test' ? LEFT_TO_RULES : [{ purpose: 'none' }];
  const options = words.slice(1, start + 1);
  const added = options.filter((_, index) => options[index - 1] === '--with');
  return [
    ...uvSync(options),
    ...(added.length ? [explainPip(added)].map((meaning) => ({ ...meaning, installsProject: false })) : []),
    ...parts,
  ];
}

/** The extras and groups that CI asks uv for, beside those that the rules install. */
function uvSync(words: string[]): Meaning[] {
  const options = words.filter(
    (word, index) =>
      /^--(all-extras|all-groups|extra|group)(=|$)/.test(word) || /^--(extra|group)$/.test(words[index - 1] ?? ''),
  );
  const text = [
    'uv sync --active --inexact --python python',
    ...(words.some((word) => /^--(locked|frozen)$/.test(word)) ? ['--frozen'] : []),
    ...options,
  ].join(' ');
  return options.length ? [{ purpose: 'install', text, tools: { uv: '*' } }] : [];
}

async function explain(command: Command, place: Place): Promise<Meaning[] | undefined> {
  const { program, args, words } = command;
  const [verb] = args;
  if (/^python[\d.]*$/.test(program)) {
    if (verb === 'setup.py') return args.includes('test') ? LEFT_TO_RULES : [{ purpose: 'none' }];
    if (/^(-V|--version)$/.test(verb ?? '')) return [{ purpose: 'none' }];
    const moduleAt = args.indexOf('-m');
    if (moduleAt < 0)
      return [{ purpose: args.some((arg) => /(^|\/)(run_?)?tests?(\.py)?$/.test(arg)) ? 'test' : 'unknown' }];
    if (/^(venv|build|ensurepip)$/.test(args[moduleAt + 1] ?? '')) return [{ purpose: 'none' }];
    const parts = await place.readScript(words.slice(moduleAt + 2).join(' '));
    const interpreter = ['python', ...words.slice(1, moduleAt + 2)].join(' ');
    return parts.map((part) => (part.purpose === 'install' ? part : { ...part, text: `${interpreter} ${part.text}` }));
  }
  if (/^pip[\d.]*$/.test(program)) return [verb === 'install' ? explainPip(words.slice(2)) : { purpose: 'none' }];
  if (/^py\.?test$/.test(program))
    return [{ purpose: 'test', text: [program, ...withoutCoverage(words.slice(1))].join(' ') }];
  if (/^(unittest|nose2|nosetests|trial|stestr)$/.test(program)) return [{ purpose: 'test' }];
  if (/^(django-admin|django|manage\.py)$/.test(program)) return [{ purpose: verb === 'test' ? 'test' : 'unknown' }];
  if (program === 'coverage') return [{ purpose: verb === 'run' ? 'test' : 'lint' }];
  if (program === 'tox' || program === 'nox')
    return /lint|docs?\b|typ(e|ing)|mypy|style|format|flake|pre-commit/.test(args.join(' '))
      ? [{ purpose: 'lint' }]
      : LEFT_TO_RULES;
  if (program === 'uvx') return explainRun(command, place);
  if (!/^(uv|poetry|pipenv|pdm|hatch|pipx|virtualenv)$/.test(program)) return undefined;
  if (verb === 'run') return explainRun(command, place);
  if (verb === 'test') return LEFT_TO_RULES;
  if (program === 'uv' && verb === 'pip' && args[1] === 'install') return [explainPip(words.slice(3))];
  // The rules install with these managers, into the one environment.
  const added = program === 'uv' && verb === 'sync' ? uvSync(words) : [];
  return added.length
    ? added
    : [/^(install|sync)$/.test(verb ?? '') ? { purpose: 'install', text: '' } : { purpose: 'none' }];
}

export const python: Ecosystem = {
  async detect(place) {
    const { repository, folder } = place;
    const names = repository.names(folder);
    const text = (name: string): Promise<string> => repository.text(inside(folder, name));
    const pyproject = await repository.parse(inside(folder, 'pyproject.toml'), 'TOML');
    const isPackage =
      names.includes('setup.py') ||
      Boolean(pyproject.project ?? pyproject['build-system'] ?? at(pyproject, 'tool', 'poetry'));
    const requirements = requirementFiles(place);
    const isConfigured =
      names.some((name) => /^((pytest|tox)\.ini|Pipfile|manage\.py)$/.test(name)) ||
      Boolean(at(pyproject, 'tool', 'pytest'));
    const testFiles = repository.below(folder).filter((file) => file.endsWith('.py') && isTestFile(file));
    // Without a manifest, only the top counts as a project, and only by tests that lie there.
    const hasLooseTests = !folder && testFiles.some((file) => !file.includes('/'));
    if (!isPackage && !requirements.length && !isConfigured && !hasLooseTests) return undefined;

    const setupCfg = await text('setup.cfg');
    const legacy = `${await text('setup.py')}\n${setupCfg}`;
    const files: Files = { place, pyproject, legacy, tox: await readTox(place, pyproject), requirements, isPackage };
    const required = (await Promise.all(requirements.map(text))).join('\n');
    const manifests = `${await text('pyproject.toml')}\n${legacy}\n${required}`;
    const mentionsPytest =
      manifests.includes('pytest') ||
      testFiles.some((file) => file.endsWith('conftest.py')) ||
      names.includes('pytest.ini');
    const test = await testCommand(files, mentionsPytest);
    const manager = managerOf(files);
    const version =
      textAt(pyproject, 'project', 'requires-python') ??
      textAt(pyproject, 'tool', 'poetry', 'dependencies', 'python') ??
      iniLines(setupCfg, 'options', /^python_requires$/)[0] ??
      legacy.match(/python_requires *= *['"]([^'"]+)/)?.[1];
    const dependencies = [
      ...textsOf(at(pyproject, 'project', 'dependencies')),
      ...keysOf(at(pyproject, 'tool', 'poetry', 'dependencies')),
      ...required.split('\n'),
    ];
    const sources = repository.existing(folder, [
      'pyproject.toml',
      'setup.py',
      'uv.lock',
      'poetry.lock',
      'Pipfile.lock',
      'tox.ini',
      ...requirements,
    ]);
    return {
      sources: sources.length ? sources : repository.existing(folder, testFiles.slice(0, 1)),
      tools: { python: toRange('python', version ?? '') ?? '*', ...(manager === 'uv' && { uv: '*' }) },
      env: files.tox.env,
      bootstrap: VIRTUAL_ENVIRONMENT,
      install: INSTALL[manager](files, test.startsWith(PYTEST) ? ['pytest'] : []),
      check: testFiles.length || (isPackage && mentionsPytest) ? [test] : [],
      // An editable installation does not compile again, and a requirement such as `.` installs a copy.
      setupBuilds:
        /ext_modules|cythonize|maturin|scikit.build|mesonpy|setuptools.rust/.test(manifests) ||
        /^\.(\[|\/|$)/m.test(required),
      isWorkspace: Boolean(at(pyproject, 'tool', 'uv', 'workspace')),
      dependencies: dependencies.flatMap((line) => line.match(/^\w[\w.-]*/)?.[0] ?? []),
    };
  },
  explain,
};
