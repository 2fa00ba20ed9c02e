import { inside } from '../../recipe/detection/paths.ts';
import { quote, quotePath } from '../../recipe/detection/shell.ts';
import { at, keysOf, type Table, textsOf, unique } from '../../recipe/detection/values.ts';
import type { Place } from '../ecosystem.ts';
import type { ToxEnvironment } from './tox.ts';

/** Every installer uses this one virtual environment, which is first on the sandbox's PATH. */
export const VIRTUAL_ENVIRONMENT = ['python3 -m venv ~/.venv', '. ~/.venv/bin/activate'];

export const INSTALLERS =
  /^(pip|setuptools|wheel|poetry|uv|tox|nox|hatch|pdm|pipenv|pipx|virtualenv|codecov|coveralls)(\W|$)/;

export const LINTERS = 'ruff flake8 black isort mypy pyright pylint pycodestyle pydocstyle bandit ty'.split(' ');

export interface Files {
  place: Place;
  pyproject: Table;
  /** The text of setup.py and setup.cfg. */
  legacy: string;
  tox: ToxEnvironment;
  requirements: string[];
  isPackage: boolean;
  poetryVersion: string | undefined;
}

/** Picks the extras, groups or environments that hold the tests' dependencies, by their names. */
function forTests(names: string[]): string[] {
  const tests = names.filter((name) => /^(hatch-|unit-?)?(tests?|testing)$/.test(name));
  return tests.length ? tests : names.filter((name) => /^(dev|develop|development|default)$/.test(name));
}

export function requirementFiles({ repository, folder }: Place): string[] {
  const files = repository
    .below(folder)
    .filter((file) => /^(requirements\/[\w.-]+|(tests?\/)?[\w-]*requirements[\w-]*)\.txt$/.test(file));
  const topic = (file: string): string => file.replace(/requirements|\.txt$|[/_-]/g, '');
  const wanted = ['', 'base', 'common', 'main', ...forTests(files.map(topic))];
  // A top-level `dev` file is always included, because the file for tests often assumes that it is installed.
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

/** Returns the dependencies of a project that names no way to build it, and so may well be impossible to install. */
function dependenciesOfApplication({ place, pyproject }: Files, extras: string[]): string[] | undefined {
  if (pyproject['build-system'] || place.repository.has(inside(place.folder, 'setup.py'))) return undefined;
  const lists = [['dependencies'], ...extras.map((name) => ['optional-dependencies', name])];
  const dependencies = lists.flatMap((path) => textsOf(at(pyproject, 'project', ...path))).flatMap(pipArgument);
  return dependencies.length || at(pyproject, 'project', 'name') ? dependencies : undefined;
}

function pipInstall(files: Files, runner: string[]): string[] {
  const extras = extrasOf(files);
  const groups = groupsOf(files);
  const hatch = hatchEnvironments(files).flatMap((environment) =>
    ['dependencies', 'extra-dependencies'].flatMap((key) => textsOf(at(environment, key))),
  );
  const pdm = at(files.pyproject, 'tool', 'pdm', 'dev-dependencies');
  const listed = [...files.tox.deps, ...hatch, ...forTests(keysOf(pdm)).flatMap((name) => textsOf(at(pdm, name)))];
  const itself = files.isPackage ? [`-e ${quote(extras.length ? `.[${extras.join(',')}]` : '.')}`] : [];
  const wanted = unique([
    ...files.requirements.map((file) => `-r ${quotePath(file)}`),
    ...groups.map((name) => `--group ${quote(name)}`),
    ...listed.flatMap(pipArgument),
    ...runner,
  ]);
  // The pip that comes with most Pythons is too old for `--group`.
  const upgrade = groups.length ? ['pip install --upgrade pip'] : [];
  const install = (first: string[]): string => ['pip install', ...first, ...wanted].join(' ');
  if (!itself.length) return wanted.length ? [...upgrade, install([])] : [];
  const dependencies = dependenciesOfApplication(files, extras);
  return [...upgrade, dependencies ? `(${install(itself)} || ${install(dependencies)})` : install(itself)];
}

/** Gives an installer its own virtual environment, so that its dependencies cannot conflict with the project's. */
export const installer = (name: string, version?: string): string[] => [
  `python -m venv ~/.${name}`,
  `~/.${name}/bin/pip install -q ${name}${version ? `==${version}` : ''}`,
];

const installRunner = (runner: string[]): string[] => runner.map((name) => `pip install -q ${name}`);

/** Removes a lock file that the repository does not have, since it would show up as a change. */
const removeNewLock = ({ repository, folder }: Place, name: string): string[] =>
  repository.has(inside(folder, name)) ? [] : [`rm -f ${name}`];

export function uvSync(place: Place, options: string[]): string[] {
  const removal = removeNewLock(place, 'uv.lock');
  const frozen = removal.length ? [] : ['--frozen'];
  return [['uv sync --active --inexact --python python', ...frozen, ...options].join(' '), ...removal];
}

type Manager = 'uv' | 'poetry' | 'pipenv' | 'pip';

export function managerOf({ place: { repository, folder }, pyproject }: Files): Manager {
  const has = (name: string): boolean => repository.has(inside(folder, name));
  if (has('uv.lock') || (at(pyproject, 'tool', 'uv', 'dev-dependencies') ?? at(pyproject, 'tool', 'uv', 'workspace')))
    return 'uv';
  if (has('poetry.lock') || keysOf(at(pyproject, 'tool', 'poetry')).some((key) => /dependencies|group/.test(key)))
    return 'poetry';
  return has('Pipfile.lock') ? 'pipenv' : 'pip';
}

export const INSTALL: Record<Manager, (files: Files, runner: string[]) => string[]> = {
  pip: pipInstall,
  uv(files, runner) {
    const options = [
      ...(at(files.pyproject, 'tool', 'uv', 'workspace') ? ['--all-packages'] : []),
      ...extrasOf(files).map((name) => `--extra ${name}`),
      ...groupsOf(files).map((name) => `--group ${quote(name)}`),
    ];
    return [...uvSync(files.place, options), ...installRunner(runner)];
  },
  poetry({ place, pyproject, poetryVersion }, runner) {
    const groups = forTests(keysOf(at(pyproject, 'tool', 'poetry', 'group'))).map((name) => ` --with ${name}`);
    // An application is no package, so installing the project itself may fail.
    const install = [
      `~/.poetry/bin/poetry install --no-root --all-extras${groups.join('')}`,
      '(~/.poetry/bin/poetry install --only-root || true)',
    ];
    return [
      ...installer('poetry', poetryVersion),
      ...install,
      ...removeNewLock(place, 'poetry.lock'),
      ...installRunner(runner),
    ];
  },
  pipenv: (_, runner) => [...installer('pipenv'), '~/.pipenv/bin/pipenv sync --dev', ...installRunner(runner)],
};
