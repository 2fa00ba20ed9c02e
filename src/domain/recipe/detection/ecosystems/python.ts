import { isTestFile } from '../../../project/test-files.ts';
import { toRange } from '../../versions.ts';
import { inside } from '../paths.ts';
import { at, keysOf, textAt, textsOf } from '../values.ts';
import type { Ecosystem } from './ecosystem.ts';
import { testTarget } from './make.ts';
import { explainPython, withoutCoverage } from './python-commands.ts';
import { dependsOnCopy, installsCopy } from './python-copies.ts';
import { type Files, INSTALL, managerOf, requirementFiles, VIRTUAL_ENVIRONMENT } from './python-install.ts';
import { iniLines, readTox } from './tox.ts';

const PYTEST = 'python -m pytest';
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
        dependsOnCopy(pyproject) ||
        (await installsCopy(place, [
          ...requirements.map((file) => `-r ${file}`),
          ...files.tox.deps.filter((line) => /^[\w-]/.test(line)),
        ])),
      isWorkspace: Boolean(at(pyproject, 'tool', 'uv', 'workspace')),
      dependencies: dependencies.flatMap((line) => line.match(/^\w[\w.-]*/)?.[0] ?? []),
    };
  },
  explain: explainPython,
};
