import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { compareLint, readFailure } from '../../src/domain/evidence/lint.ts';
import { leftOutTests, whyOutsideCheck } from '../../src/domain/evidence/not-run.ts';
import { candidatesFor } from '../../src/domain/recipe/candidates.ts';
import { isMet } from '../../src/domain/recipe/detection/ci/expressions.ts';
import { detectRecipes } from '../../src/domain/recipe/detection/detect.ts';
import { pinningSettings } from '../../src/domain/recipe/written.ts';
import { describeChoice } from '../../src/local/check/report.ts';

const filesOf = (files) => ({ paths: Object.keys(files), read: async (path) => files[path] });
const first = async (files) => (await detectRecipes(filesOf(files))).candidates[0];
const job = (...steps) => ({ steps: steps.map((step) => (typeof step === 'string' ? { run: step } : step)) });
const workflow = (jobs, name = 'ci') => ({ [`.github/workflows/${name}.yml`]: stringify({ on: ['push'], jobs }) });
const npm = (scripts, more = {}, folder = '') => ({ [`${folder}package.json`]: JSON.stringify({ scripts, ...more }) });
const $ = (expression) => `\${{ ${expression} }}`;
const PYTHON = { 'pyproject.toml': '[project]', 'tests/test_a.py': '' };

describe("CI's linters", () => {
  test.for([
    ['a script', npm({ test: 'tape', lint: 'eslint .' }), ['npm ci', 'npm run lint'], 'npm run lint', undefined],
    [
      'a pinned ruff',
      PYTHON,
      ['pip install ruff==0.5.0', 'ruff check .'],
      'ruff check .',
      /CONSTRAINT.*\n.*ruff==0.5.0$/,
    ],
    ['uvx', PYTHON, ['uvx ruff@0.6.1 format --check'], 'ruff format --check', /pip install ruff==0.6.1$/],
    ["uv's group", PYTHON, ['uv run --group typing mypy'], 'mypy', /uv sync .*--group typing/],
    ['tox', PYTHON, ['tox -e lint'], '~/.tox/bin/tox -e lint --workdir ~/.sessions', /--notest$/],
    ['pre-commit', PYTHON, [{ uses: 'pre-commit/action@v3' }], 'pre-commit run --all-files', /install-hooks$/],
    ['Make', { ...PYTHON, Makefile: 'lint:\n\truff check\n' }, ['make lint'], 'make lint', undefined],
    ['Cargo', { 'Cargo.toml': '' }, ['cargo +stable fmt --check'], 'cargo fmt --check', undefined],
    [
      'a formatter and a diff',
      { 'go.mod': '' },
      ['gofmt -w .', 'git diff --quiet'],
      'gofmt -w . && git diff --exit-code',
    ],
    ['no build of the docs', PYTHON, ['sphinx-build docs out', 'tox -e docs'], undefined, undefined],
  ])('include %s', async ([, files, steps, lint, lintSetup]) => {
    const recipe = await first({ ...files, ...workflow({ style: job(...steps) }, 'style') });
    expect([recipe.lint, recipe.lintSetup]).toEqual([lint, lintSetup && expect.stringMatching(lintSetup)]);
  });

  test("get golangci-lint in the action's version", async () => {
    const action = { uses: 'golangci/golangci-lint-action@v8', with: { version: 'v2.1' } };
    const { lint, tools } = await first({ 'go.mod': '', ...workflow({ lint: job(action) }) });
    expect([lint, tools['golangci-lint']]).toEqual(['golangci-lint run', '2.1']);
  });

  test('bring no tool where the settings turn them off', async () => {
    const files = { 'go.mod': '', ...workflow({ lint: job({ uses: 'golangci/golangci-lint-action@v8' }) }) };
    const toolsWith = async (lint) => Object.keys((await candidatesFor(filesOf(files), { lint })).candidates[0].tools);
    expect(await toolsWith('')).toEqual(['go']);
    expect(await toolsWith('golangci-lint run --fast-only')).toEqual(['go', 'golangci-lint']);
  });

  const result = (output) => ({
    command: 'ruff',
    exitCode: 1,
    output,
    ...readFailure(output, ['src/a.ts', 'src/b.ts']),
  });
  const finding = (path, line) => `F401 unused import\n --> ${path}:${line}:8\n  |\n${line} | import os`;

  test.for([
    ['a message above its place', finding('a.py', 1), finding('a.py', 1).replace('F401 unused import', 'E711 None')],
    ['a row below its file', '/workspace/a.js\n  1:7  error  no-var', '/workspace/b.js\n  1:7  error  no-var'],
    ['a warning', 'a.js\n  1:7  error  no-var', 'a.js\n  1:7  error  no-var\n  2:1  warning  no-console'],
    ['a file in an unknown format', 'src/a.ts (0ms)\nCommand failed', 'src/a.ts (1ms)\n./b.ts (0ms)\nCommand failed'],
    ['an error after a line that names a file', 'Reading a.ts\nerror: tabs', 'Reading a.ts\nerror: tabs\nerror: width'],
    ['a folder', 'would reformat /workspace/v/1/a.py', 'would reformat /workspace/v/2/a.py'],
  ])('tell findings apart by %s', ([, base, change]) => {
    expect(compareLint([result(change)], [result(base)]).failed).toHaveLength(1);
  });

  test('that fail on both sides and name no file are not run, with their error', () => {
    const dead = result('> lint src/a.ts\nruff failed\n  Cause: no plugin for src/a.ts');
    expect(compareLint([dead], [dead])).toMatchObject({
      alreadyFailing: [],
      notRun: [{ problem: expect.stringMatching(/^ruff failed +Cause: no plugin/) }],
    });
    expect(compareLint([result('src/a.ts (3ms)')], [result('src/a.ts (1ms)')]).alreadyFailing).toEqual(['ruff']);
  });

  test.for([
    ['a clean file that is listed', 'a.ts 9ms\nCommand failed', 'a.ts 9ms\nb.ts 3ms (unchanged)\nCommand failed'],
    ['a list before a diff', 'a.ts 9ms\n+++ b/src/a.ts\n+x', 'a.ts 9ms\nb.ts 3ms\n+++ b/src/a.ts\n+x'],
    ['an echoed command', 'lint a.ts\na.ts:1: bad', 'lint a.ts b.ts\na.ts:1: bad'],
    ['a line of source', 'a.ts:1: bad\n2 | x', 'a.ts:1: bad\n2 | x // as in b.ts'],
    ['a total', 'a.ts:1: bad\nb.ts:1: bad\nFound 2 errors', 'a.ts:1: bad\nFound 1 error in a.ts:1'],
  ])('do not take %s for a new finding', ([, base, change]) => {
    expect(compareLint([result(change)], [result(base)]).alreadyFailing).toEqual(['ruff']);
  });

  test.for(['', 'api/'])('follow a file that was moved in "%s"', (folder) => {
    const renames = new Map([[`${folder}a.py`, `${folder}lib/b.py`]]);
    expect(compareLint([result(finding('lib/b.py', 1))], [result(finding('a.py', 1))], renames).failed).toEqual([]);
  });

  const TOKEN = { GITHUB_TOKEN: $('secrets.GITHUB_TOKEN') };
  const lintOf = (lint, files = {}) => first({ ...PYTHON, ...files, ...workflow({ test: job('pytest'), lint }) });

  test.for([
    [job('ruff check src docs'), 'ruff check src docs'],
    [job({ run: 'mypy', env: TOKEN }), 'mypy'],
    [job('if [ -n "$(gofmt -l .)" ]; then exit 1; fi'), '(if [ -n "$(gofmt -l .)" ]; then exit 1; fi)'],
    [job('if ! black .; then\nexit 1\nfi'), "bash -ec $'(if ! black .; then\\nexit 1\\nfi)'"],
    [job('ruff check --fix --exit-non-zero-on-fix'), 'ruff check --fix --exit-non-zero-on-fix'],
    [job(`uv run prek run --from-ref origin/${$('github.base_ref')} --to-ref HEAD`), 'prek run --all-files'],
    [job('npx next lint'), 'npx next lint'],
    [{ env: { RUSTFLAGS: '-Dwarnings' }, ...job('cargo clippy') }, 'RUSTFLAGS=-Dwarnings cargo clippy'],
    [
      job({ id: 'a', run: 'mypy', 'continue-on-error': true }, { if: "steps.a.outcome == 'failure'", run: 'exit 1' }),
      'mypy',
    ],
    [{ 'continue-on-error': true, ...job('mypy') }, undefined],
    [job('mypy || true', 'mypy || :', 'mypy || echo "a; b"', 'npm run fmt', 'mkdocs build | tee log'), undefined],
  ])('of %j are %s', async ([lint, expected]) => {
    const recipe = await lintOf(lint, npm({ fmt: 'prettier --write .' }));
    expect([recipe.lint, recipe.notRun]).toEqual([expected, undefined]);
  });

  test.for(['./gradlew spotlessCheck', 'mvn checkstyle:check', 'flake8 $GITHUB_WORKSPACE'])(
    'name %s as not run',
    async (command) => {
      expect((await lintOf(job(command))).notRun).toMatchObject([{ command, isLinter: true }]);
    },
  );

  const ENVIRONMENTS = '[tox]\nenvlist = py{39,310}-{a,lint}, docs,\n  flake8, ruff\n';
  test.for([
    [{ 'tox.ini': ENVIRONMENTS }, 'tox', ['flake8', 'ruff']],
    [{ 'pyproject.toml': '[project]\n[tool.tox]\nenv_list = ["py", "typing"]' }, 'uv run tox run', ['typing']],
    [{ 'tox.ini': `${ENVIRONMENTS}[gh-actions]\npython =\n  3.9: py39, ruff\n` }, 'tox', ['ruff']],
    [{ 'tox.toml': 'env_list = ["py", "lint"]\n[gh.python]\n"3.12" = ["py"]' }, 'tox', []],
    [{ 'tox.ini': '[tox]\nenvlist = py312-typeguard' }, 'tox', []],
    [{ 'tox.ini': ENVIRONMENTS }, 'tox -e py312,ruff', ['ruff']],
    [{ 'tox.ini': ENVIRONMENTS }, 'tox --version && tox -re py', []],
    [{ 'tox.ini': ENVIRONMENTS }, 'tox -c ci/tox.ini', []],
    [{ 'tox.ini': ENVIRONMENTS }, { run: 'tox', env: { TOXENV: 'py' } }, []],
  ])("include those among tox's default environments, case %#", async ([files, step, names]) => {
    const { lint = '', check } = await first({ ...PYTHON, ...files, ...workflow({ test: job(step) }) });
    expect([...lint.matchAll(/tox -e (\S+)/g)].map(([, name]) => name)).toEqual(names);
    expect(check).toBe('python -m pytest');
  });

  test.for([
    [{ uses: 'some/typos@v1', name: 'Spell check' }, ['some/typos']],
    [{ uses: 'some/hadolint-action@v3' }, ['some/hadolint-action']],
    [{ uses: 'some/hadolint-action@v3', 'continue-on-error': true }, []],
    [{ uses: 'some/setup-tflint@v4' }, []],
    [{ uses: 'some/stylelint-problem-matcher@v1' }, []],
    [{ uses: 'some/branches@v1', name: 'Get information on the type of change' }, []],
    [{ uses: 'some/semantic@v5', name: 'Lint the title' }, []],
  ])('in the action %j are named as not run: %j', async ([step, commands]) => {
    const { notRun = [] } = await lintOf(job(step));
    expect(notRun.map(({ command }) => command)).toEqual(commands);
  });

  test('run with the toolchain that CI installs last, also if that is `stable`', async () => {
    const install = (toolchain) => ({ uses: 'actions-rs/toolchain@v1', with: { toolchain } });
    const steps = job(install('1.56'), 'cargo build', install('stable'), 'cargo test', 'cargo clippy');
    expect((await first({ 'Cargo.toml': '', ...workflow({ build: steps }) })).tools).toEqual({ rust: '*' });
  });

  test('are installed in the versions that CI has', async () => {
    const steps = job({ uses: 'astral-sh/ruff-action@v3' }, 'go install a.b/staticcheck@v1', 'staticcheck');
    const { lintSetup } = await lintOf(steps, { 'pyproject.toml': '[dependency-groups]\ndev = ["ruff==0.4.0"]' });
    expect(lintSetup.split('\n').slice(-2)).toEqual(['go install a.b/staticcheck@v1', 'pip install ruff==0.4.0']);
  });

  test("that fail are counted in `check`'s last line", async () => {
    const chosen = { recipe: await lintOf(job('mypy')), tools: [], notes: [] };
    const text = describeChoice({ chosen, rejected: [], notes: [], lint: [result('')] });
    expect(text.split('\n').at(-1)).toContain('1 linter fails.');
  });

  test('are left out of the pin', async () => {
    expect(pinningSettings(await lintOf(job('mypy')))).not.toContain('mypy');
  });

  test('count only new findings, wherever the old ones have moved', () => {
    const lines = fc.array(fc.nat(999), { minLength: 1, maxLength: 5 });
    fc.assert(
      fc.property(lines, fc.nat(99), fc.boolean(), (old, shift, addsOne) => {
        const base = old.map((line) => finding('a.py', line));
        const change = [...old.map((line) => finding('a.py', line + shift)), addsOne ? finding('b.py', 1) : ''];
        const { failed } = compareLint([result(change.join('\n'))], [result(base.join('\n'))]);
        expect(failed.flatMap(({ newFindings }) => newFindings)).toEqual(
          addsOne ? ['b.py:1:8 F401 unused import'] : [],
        );
      }),
    );
  });
});

test('a job that only reports more of the same tests is not named as left out', async () => {
  const coverage = job('go test -v -coverprofile=c.out ./...');
  const jobs = { test: job('go test ./...'), coverage };
  const { check, notRun } = await first({ 'go.mod': '', ...workflow(jobs) });
  expect([check, notRun]).toEqual(['go test ./...', undefined]);
});

describe('a repository of several parts', () => {
  const member = (name) => npm({ test: 'tape' }, {}, `packages/${name}/`);
  const testing = (name) => workflow({ test: job({ run: 'npm test', 'working-directory': `packages/${name}` }) }, name);
  const WORKSPACE = { ...npm({}, { workspaces: ['packages/*'] }), ...member('api'), ...member('web') };

  test("is tested by each part's workflow", async () => {
    const { check, notRun } = await first({ ...WORKSPACE, ...testing('api'), ...testing('web') });
    expect([check, notRun]).toEqual([
      'failed=0; (cd packages/api && npm test) || failed=$?; (cd packages/web && npm test) || failed=$?; (exit $failed)',
      undefined,
    ]);
  });

  test('names a part that CI does not test, and a change to that alone is unchecked', async () => {
    const { notRun } = await first({ ...WORKSPACE, ...testing('api') });
    expect(notRun).toMatchObject([{ place: 'packages/web', command: '(cd packages/web && npm test)' }]);
    expect(whyOutsideCheck(notRun, ['packages/web/a.js', 'README.md'])).toContain('`packages/web`');
    expect(whyOutsideCheck(notRun, ['packages/web/a.js', 'packages/api/a.js'])).toBeUndefined();
  });

  test('names the members of a workspace that the check does not enter', async () => {
    const backend = { 'backend/requirements.txt': 'pytest', 'backend/test_a.py': '' };
    const ci = workflow({ test: job({ run: 'pytest', 'working-directory': 'backend' }) });
    const web = npm({ test: 'playwright test' }, {}, 'packages/web/');
    const top = npm({ test: 'npm test -w packages/web' }, { workspaces: ['packages/*'] });
    const { notRun } = await first({ ...top, ...web, ...backend, ...ci });
    expect(whyOutsideCheck(notRun, ['packages/web/a.js'])).toContain('`packages/web`');
  });

  const matrix = (values, ...steps) => workflow({ test: { strategy: { matrix: values }, ...job(...steps) } });

  test('is tested and linted by each cell whose commands differ', async () => {
    const linter = { if: 'matrix.node == 24', run: 'eslint .' };
    const tests = `npm test -w packages/${$('matrix.name')} -- --shard=${$('matrix.shard')}/2`;
    const cells = matrix({ node: [20, 22, 24], name: ['api', 'web'], shard: [1, 2] }, linter, tests);
    const { check, lint, notRun } = await first({ ...WORKSPACE, ...cells });
    expect([check.match(/npm.*?--/g), lint, notRun]).toEqual([
      ['npm test -w packages/api --', 'npm test -w packages/web --'],
      'eslint .',
      undefined,
    ]);
  });

  test.for([
    ['a cell', matrix({ v: ['v1', 'v2'] }, `pytest tests/${$('matrix.v')}`), 'pytest tests/v1'],
    ["a cell's variable", matrix({ v: ['a', 'b'] }, { run: 'pytest $V', env: { V: $('matrix.v') } }), 'pytest b'],
    ['Windows', workflow({ test: job('pytest a'), w: { 'runs-on': 'windows-2025', ...job('pytest w') } }), 'pytest w'],
    ['a secret', workflow({ test: job('pytest a', { if: "secrets.K != ''", run: 'pytest b' }) }), 'pytest b'],
    ['Gradle', workflow({ test: job('pytest', 'gradle integrationTest') }), 'gradle integrationTest'],
    [
      'a filter',
      { ...WORKSPACE, ...workflow({ test: job('pnpm --filter api test') }) },
      '(cd packages/web && npm test)',
    ],
    [
      'a name within an argument',
      { ...npm({ test: 'tape' }, {}, 'api/'), 'api/a.test.js': '', ...workflow({ test: job('pytest tests/api') }) },
      '(cd api && npm test)',
    ],
  ])('names what is left out through %s', async ([, files, command]) => {
    expect((await first({ ...PYTHON, ...files })).notRun).toMatchObject([{ command }]);
  });

  test('names a member from which the check reported no test', async () => {
    const top = npm({ test: 'npm test -w api' }, { workspaces: ['packages/*'] });
    const recipe = await first({ ...WORKSPACE, ...top, 'packages/api/a.test.js': '', 'packages/web/a.test.js': '' });
    const named = (...tests) => leftOutTests(recipe, { tests: { tests } }).map(({ place }) => place);
    expect([named({ file: 'packages/api/a.test.js' }), named()]).toEqual([['packages/web'], []]);
  });

  test("runs a backend's suite, though the top folder has browser tests", async () => {
    const backend = { 'api/pyproject.toml': '[project]', 'api/tests/test_a.py': '' };
    expect((await first({ ...npm({ test: 'playwright test' }), ...backend })).check).toBe(
      '(cd api && python -m pytest)',
    );
  });

  test('names a job that needs a secret', async () => {
    const paid = { run: 'pytest live', env: { KEY: `\${{ secrets.KEY }}` } };
    const { notRun } = await first({ ...PYTHON, ...workflow({ test: job('pytest'), live: job(paid) }) });
    expect(notRun).toMatchObject([{ command: 'pytest live', reason: 'it needs a secret' }]);
  });
});

test("an application's dependencies are installed even if it cannot be", async () => {
  const { setup } = await first({ ...PYTHON, 'pyproject.toml': '[project]\nname = "a"\ndependencies = ["flask"]' });
  expect(setup).toContain('(pip install -e . pytest || pip install flask pytest)');
});

test('steps in parallel, in the background and in an action at `$/` are read', async () => {
  const action = { '.github/actions/t/action.yml': stringify({ runs: job('pytest -x') }) };
  const steps = job({ run: './serve', background: true }, { parallel: [{ uses: '$/.github/actions/t' }] });
  expect((await first({ ...PYTHON, ...action, ...workflow({ test: steps }) })).check).toBe('pytest -x');
});

test.for([
  ["steps.a.outputs.b == 'x' && runner.os == 'Windows'", false],
  ["!(github.event_name == 'pull_request' || needs.a.outputs.b)", false],
  ["github.repository == 'a/b' && github.event_name == 'schedule'", false],
  ["steps.a.outputs.b == 'x' && runner.os == 'Linux'", true],
  ["steps.a.outputs.b != 'x' || runner.os == 'Windows'", true],
])('the condition %s counts as %s', ([condition, expected]) => {
  expect(isMet(condition, { matrix: {}, inputs: {}, env: {}, job: {} })).toBe(expected);
});

test('system libraries come from `apt-get` lines and from the drivers that are compiled against them', async () => {
  const steps = job('sudo apt-get update && sudo apt-get install -y gettext libvips', 'pytest');
  const { tools } = await first({ ...PYTHON, 'requirements.txt': 'mysqlclient==2.2', ...workflow({ test: steps }) });
  expect(Object.keys(tools).sort()).toEqual(['gettext', 'libmariadb', 'python']);
});

describe('as real workflows have it', () => {
  const NODE = npm({ test: 'tape', build: 'tsc', lint: 'eslint .', fmt: 'prettier .' });
  const on = (name, on, jobs) => ({ [`.github/workflows/${name}.yml`]: stringify({ on, jobs }) });

  test('a job that downloads a build runs that build itself', async () => {
    const after = (command) => ({
      needs: 'build',
      ...job('npm ci', { uses: 'actions/download-artifact@v4' }, command),
    });
    const jobs = { build: job('npm ci', 'npm run build'), test: after('npm test'), lint: after('npm run lint') };
    expect(await first({ ...NODE, ...workflow(jobs) })).toMatchObject({
      check: 'npm run build && npm test',
      lint: 'npm run build\nnpm run lint',
    });
  });

  test.for([{ push: { branches: ['main'] } }, { pull_request: { types: ['labeled'] } }])(
    'what runs on %j is no linter of a change',
    async (events) => {
      const ci = on('ci', 'pull_request', { test: job('npm ci', 'npm run lint', 'npm test') });
      expect((await first({ ...NODE, ...ci, ...on('ship', events, { ship: job('npm run fmt') }) })).lint).toBe(
        'npm run lint',
      );
    },
  );

  test('what runs on a push to any branch is a linter of a change', async () => {
    const style = on('style', { push: { branches: ['**'] } }, { style: job('npm run lint') });
    const ci = on('ci', 'pull_request', { test: job('npm test') });
    expect((await first({ ...NODE, ...ci, ...style })).lint).toBe('npm run lint');
  });

  test('linters that are installed with sudo are installed without it', async () => {
    const lint = job('sudo npm install -g jshint@2', 'sudo rm -rf /usr/share', 'jshint .', 'flake8 --exit-zero');
    const recipe = await first({ ...PYTHON, ...workflow({ lint }) });
    expect(recipe).toMatchObject({ lint: 'jshint .', lintSetup: 'npm install -g jshint@2', tools: { node: '*' } });
  });

  test("a Poe task's linters are told from its tests", async () => {
    const tasks = '[tool.poe.tasks]\nall = ["lint", {cmd = "pytest -x"}]\nlint = "ruff check ."\nloop = ["loop"]';
    const files = { ...PYTHON, 'pyproject.toml': `[project]\n${tasks}` };
    const recipe = await first({ ...files, ...workflow({ test: job('poetry run poe all', 'poe loop') }) });
    expect(recipe).toMatchObject({ lint: 'ruff check .', check: 'pytest -x' });
  });

  test("Compose's services take their passwords from `.env`", async () => {
    const db = { image: 'postgres:17', environment: [`POSTGRES_PASSWORD=\${SECRET:?}`] };
    const files = { ...PYTHON, 'compose.yml': stringify({ services: { db } }), '.env': 'SECRET="a b"' };
    expect((await first(files)).services).toMatchObject([{ password: 'a b' }]);
  });
});
