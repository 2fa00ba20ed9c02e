import { isTestFile } from '../../project/test-files.ts';
import { inside } from '../../recipe/detection/paths.ts';
import { at, keysOf, type Table, textAt, textsOf } from '../../recipe/detection/values.ts';
import type { Place, Rules } from '../ecosystem.ts';
import { testTarget } from '../make.ts';
import { readRange } from '../ranges.ts';
import { withoutCoverage } from './commands.ts';
import { dependsOnCopy, installsCopy } from './copies.ts';
import { type Files, INSTALL, managerOf, requirementFiles, VIRTUAL_ENVIRONMENT } from './install.ts';
import { iniLines, readTox } from './tox.ts';
import { fromPep440 } from './versions.ts';

const SOURCES = ['pyproject.toml', 'setup.py', 'uv.lock', 'poetry.lock', 'Pipfile.lock', 'tox.ini'];
const COMPILES_EXTENSIONS = /ext_modules|cythonize|maturin|scikit.build|mesonpy|setuptools.rust/;
const PYTEST = 'python -m pytest';
const OTHER_RUNNER = /\b(unittest|django-admin|django test|manage\.py|run_?tests\.py|trial|nose2|stestr)\b/;

/** pytest is the default. Another runner is used only if the repository names it and does not mention pytest. */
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
  const script = ['runtests.py', 'tests/runtests.py'].find((name) => repository.has(inside(folder, name)));
  return script ? `python ${script}` : PYTEST;
}

const isPackage = ({ repository, folder }: Place, pyproject: Table): boolean =>
  repository.has(inside(folder, 'setup.py')) ||
  Boolean(pyproject.project ?? pyproject['build-system'] ?? at(pyproject, 'tool', 'poetry'));

function isProject(place: Place, pyproject: Table, testFiles: string[]): boolean {
  const isConfigured =
    place.repository.existing(place.folder, ['pytest.ini', 'tox.ini', 'Pipfile', 'manage.py']).length > 0 ||
    Boolean(at(pyproject, 'tool', 'pytest'));
  // Without a manifest, only the top folder can be a project, and only if it holds test files itself.
  const hasLooseTests = !place.folder && testFiles.some((file) => !file.includes('/'));
  return isPackage(place, pyproject) || requirementFiles(place).length > 0 || isConfigured || hasLooseTests;
}

/** Returns the Poetry that CI pins. Its major versions read different lock files and settings. */
async function poetryVersionOf({ repository, actions = [] }: Place): Promise<string | undefined> {
  const inputs = actions.findLast(({ uses }) => /poetry/i.test(uses))?.inputs;
  const fromAction = (inputs?.version ?? inputs?.['poetry-version'])?.match(/^\d+\.\d+\.\d+$/)?.[0];
  return (
    fromAction ?? (await repository.workflowsText()).match(/\bpoetry(?:==|@|_version: *["']?)(\d+\.\d+\.\d+)\b/i)?.[1]
  );
}

const requiredPython = ({ pyproject, legacy }: Files, setupCfg: string): string | undefined =>
  textAt(pyproject, 'project', 'requires-python') ??
  textAt(pyproject, 'tool', 'poetry', 'dependencies', 'python') ??
  iniLines(setupCfg, 'options', /^python_requires$/)[0] ??
  legacy.match(/python_requires *= *['"]([^'"]+)/)?.[1];

/** An editable install does not recompile extensions, and a requirement such as `.` installs a copy. */
async function setupBuilds({ place, pyproject, requirements, tox }: Files, manifests: string): Promise<boolean> {
  if (COMPILES_EXTENSIONS.test(manifests) || dependsOnCopy(pyproject)) return true;
  const toxLines = tox.deps.filter((line) => /^[\w-]/.test(line));
  return installsCopy(place, [...requirements.map((file) => `-r ${file}`), ...toxLines]);
}

export async function detectPython(place: Place): Promise<Rules | undefined> {
  const { repository, folder } = place;
  const pyproject = await repository.parse(inside(folder, 'pyproject.toml'), 'TOML');
  const testFiles = repository.below(folder).filter((file) => file.endsWith('.py') && isTestFile(file));
  if (!isProject(place, pyproject, testFiles)) return undefined;

  const text = (name: string): Promise<string> => repository.text(inside(folder, name));
  const setupCfg = await text('setup.cfg');
  const legacy = `${await text('setup.py')}\n${setupCfg}`;
  const requirements = requirementFiles(place);
  const tox = await readTox(place, pyproject);
  const files: Files = {
    place,
    pyproject,
    legacy,
    tox,
    requirements,
    isPackage: isPackage(place, pyproject) && !tox.skipsInstall,
    poetryVersion: await poetryVersionOf(place),
  };
  const required = (await Promise.all(requirements.map(text))).join('\n');
  const manifests = `${await text('pyproject.toml')}\n${legacy}\n${required}`;
  const mentionsPytest =
    manifests.includes('pytest') ||
    testFiles.some((file) => file.endsWith('conftest.py')) ||
    repository.has(inside(folder, 'pytest.ini'));
  const test = await testCommand(files, mentionsPytest);
  const manager = managerOf(files);
  const python = readRange(requiredPython(files, setupCfg), fromPep440) ?? '*';
  const dependencies = [
    ...textsOf(at(pyproject, 'project', 'dependencies')),
    ...keysOf(at(pyproject, 'tool', 'poetry', 'dependencies')),
    ...required.split('\n'),
  ];
  const sources = repository.existing(folder, [...SOURCES, ...requirements]);
  return {
    sources: sources.length ? sources : repository.existing(folder, testFiles.slice(0, 1)),
    tools: { python, ...(manager === 'uv' && { uv: '*' }) },
    env: tox.env,
    bootstrap: VIRTUAL_ENVIRONMENT,
    install: INSTALL[manager](files, test.startsWith(PYTEST) ? ['pytest'] : []),
    check: testFiles.length || (files.isPackage && mentionsPytest) ? [test] : [],
    setupBuilds: await setupBuilds(files, manifests),
    isWorkspace: Boolean(at(pyproject, 'tool', 'uv', 'workspace')),
    dependencies: dependencies.flatMap((line) => line.match(/^\w[\w.-]*/)?.[0] ?? []),
  };
}
