import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import semver from 'semver';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { detectRecipes } from '../../src/domain/recipe/detection/detect.ts';
import { LIMITS } from '../../src/domain/recipe/detection/limits.ts';
import { isDependencyFile, isRecipeFile } from '../../src/domain/recipe/detection/recipe-files.ts';
import { independently, quote } from '../../src/domain/recipe/detection/shell.ts';

type Files = Record<string, string>;

const detect = (files: Files) => detectRecipes({ paths: Object.keys(files), read: async (path) => files[path] });
const first = async (files: Files) => (await detect(files)).candidates[0];

const CI = '.github/workflows/ci.yml';
const VENV = 'python3 -m venv ~/.venv && . ~/.venv/bin/activate';
const npm = (scripts: object = { test: 'tape' }, more = {}, path = 'package.json') => ({
  [path]: JSON.stringify({ scripts, ...more }),
});
const job = (steps: (string | object)[], more = {}) => ({
  'runs-on': 'ubuntu-latest',
  steps: steps.map((step) => (typeof step === 'string' ? { run: step } : step)),
  ...more,
});
const jobs = (all: object, more = {}, path = CI) => ({ [path]: stringify({ on: ['push'], jobs: all, ...more }) });
const ci = (steps: (string | object)[], more = {}) => jobs({ test: job(steps, more) });
const setup = (tool: string, version: unknown) => ({
  uses: `actions/setup-${tool}@v4`,
  with: { [`${tool}-version`]: version },
});
/** Writes a GitHub Actions expression. */
const $ = (expression: string) => `\${{ ${expression} }}`;
const python = (pyproject = '[project]') => ({ 'pyproject.toml': pyproject, 'tests/test_a.py': '' });

describe('rules', () => {
  test.for<[string, Files, string | RegExp | undefined, string | RegExp | undefined]>([
    ['npm with a lock file', { ...npm(), 'package-lock.json': '' }, 'npm ci', 'npm test'],
    ['npm without one', npm(), 'npm install --no-package-lock', 'npm test'],
    ["npm's placeholder", npm({ test: 'echo "Error: no test specified"' }), /^npm install/, undefined],
    [
      'an audit after the tests',
      npm({ pretest: 'eslint', test: 'tape', posttest: 'aud --production' }),
      /^npm/,
      'npm run pretest && npm test --ignore-scripts',
    ],
    [
      'a build for the browser',
      npm({ pretest: 'npm run build:browser', 'build:browser': 'rollup -c', test: 'tape' }),
      /^npm/,
      'npm test',
    ],
    ['tests in a browser', npm({ test: 'tape && npm run test:browser', 'test:browser': 'airtap' }), /^npm/, 'npx tape'],
    ['an upload in the script', npm({ test: 'jest && codecov' }), /^npm/, 'npx jest'],
    ['a watch mode', npm({ test: 'jest --watchAll --ci' }), /^npm/, 'npx jest --ci'],
    ['a script that runs itself', npm({ test: 'npm test && npm test' }), /^npm/, 'npm test'],
    ['a `prepare` that builds', npm({ prepare: 'tsc', test: 'tape' }), /^npm/, 'npm run prepare && npm test'],
    ['a `prepare` that does not', npm({ prepare: 'husky', test: 'tape' }), /^npm/, 'npm test'],
    [
      'tests that load the build output',
      { ...npm({ build: 'tsc', test: 'tape' }), 'test/a.js': "require('../dist/a')" },
      /^npm/,
      'npm run build && npm test',
    ],
    [
      'tests that load the source',
      { ...npm({ build: 'tsc', test: 'tape' }), 'test/a.js': "require('../src/a')" },
      /^npm/,
      'npm test',
    ],
    ['pnpm', { ...npm(), 'pnpm-lock.yaml': '' }, /pnpm@10 && pnpm install/, 'pnpm test'],
    ["pnpm's older lock file", { ...npm(), 'pnpm-lock.yaml': "lockfileVersion: '6.0'" }, /pnpm@8 /, 'pnpm test'],
    [
      'pnpm named in packageManager',
      npm(undefined, { packageManager: 'pnpm@9.1.0+sha512.x; rm x' }),
      /pnpm@9\.1\.0 && pnpm install/,
      'pnpm test',
    ],
    ['Yarn 1', { ...npm(), 'yarn.lock': '' }, /yarn@1 && yarn install --ignore-engines$/, 'yarn test'],
    ['Yarn 4', npm(undefined, { packageManager: 'yarn@4.5.0' }), /cli-dist@4\.5\.0/, 'yarn test'],
    ['Bun', npm({ test: 'bun test' }, { packageManager: 'bun@1.3.0' }), /^bun install/, 'bun run test'],
    [
      'a workspace',
      { ...npm({}, { workspaces: ['a'] }), ...npm(undefined, {}, 'a/package.json') },
      'npm install --no-package-lock',
      'npm test --workspaces --if-present',
    ],
    [
      "pip's extras",
      python('[project.optional-dependencies]\ntest = []\ndev = []'),
      /-e '\.\[test\]' pytest$/,
      'python -m pytest',
    ],
    [
      "pip's groups",
      python('[project]\n[dependency-groups]\ntests = []'),
      /--upgrade pip.*-e \. --group tests/,
      'python -m pytest',
    ],
    [
      'setup.py',
      { 'setup.py': 'setup(extras_require={"testing": []})', 'test_a.py': '' },
      /'\.\[testing\]'/,
      'python -m pytest',
    ],
    [
      'requirements',
      { 'requirements.txt': '', 'requirements-dev.txt': '', 'requirements-docs.txt': '', 'tests/a.py': '' },
      /install -r requirements-dev\.txt -r requirements\.txt pytest$/,
      'python -m pytest',
    ],
    [
      'a folder of requirements',
      { ...python(), 'requirements/test.txt': '', 'requirements/docs.txt': '' },
      /-e \. -r requirements\/test\.txt pytest$/,
      'python -m pytest',
    ],
    [
      'uv',
      { ...python('[project]\n[dependency-groups]\ntest = []'), 'uv.lock': '' },
      /uv sync .*--frozen --group test/,
      'python -m pytest',
    ],
    [
      'Poetry',
      python('[tool.poetry.group.dev.dependencies]\npytest = "*"'),
      /poetry install .*--with dev .*&& rm -f poetry\.lock/,
      'python -m pytest',
    ],
    [
      'Hatch',
      python('[project]\n[tool.hatch.envs.test]\ndependencies = ["mock>=5"]'),
      /-e \. 'mock>=5' pytest$/,
      'python -m pytest',
    ],
    [
      'tox',
      {
        ...python(),
        'tox.ini':
          '[testenv]\nextras = a\ndeps =\n  mock\n  py27: old\n  -r{toxinidir}/t.txt\ncommands = pytest --cov a {posargs:tests}',
      },
      /'\.\[a\]' mock -r t\.txt pytest$/,
      'python -m pytest tests',
    ],
    [
      'a runner that a Make target calls',
      { ...python(), Makefile: 'test:\n\tdjango-admin test' },
      /-e \.$/,
      'make test',
    ],
    [
      'Django',
      { 'requirements.txt': 'django', 'manage.py': '', 'a/tests.py': '' },
      /-r requirements\.txt$/,
      'python manage.py test',
    ],
    [
      'Go',
      { 'go.mod': '', Makefile: 'test:' },
      'go mod download && (go test -exec=true ./... || true)',
      'go test ./...',
    ],
    [
      'Cargo',
      { 'Cargo.toml': '[workspace]', 'a/Cargo.toml': '' },
      'cargo fetch && (cargo test --workspace --no-run || true)',
      'cargo test --workspace',
    ],
    ['Maven before Gradle', { 'pom.xml': '<project/>', 'build.gradle': '' }, /^\(mvn .*\|\| true\)$/, 'mvn -B test'],
    ['Gradle', { 'build.gradle.kts': '' }, /^gradle /, /^gradle --offline .* test$/],
    [
      'CMake before Make',
      { 'CMakeLists.txt': 'option(A_BUILD_TESTS "" OFF)\nenable_testing()', Makefile: 'test:' },
      /-DA_BUILD_TESTS=ON/,
      /^cmake --build .* && ctest /,
    ],
    ['Bundler', { Gemfile: '', 'spec/a_spec.rb': '' }, /bundle install$/, 'bundle exec rspec'],
    ['Composer', { 'composer.json': '{}', 'phpunit.xml.dist': '' }, /^composer install/, 'vendor/bin/phpunit'],
    ['Make', { Makefile: 'test := x\nall check: a\n\techo test: no' }, undefined, 'make check'],
    ['a language without tests', { 'go.mod': '', 'package.json': '{}' }, /^go mod download/, 'go test ./...'],
    ['two languages', { 'go.mod': '', ...npm() }, /npm install.* && go mod/, /npm test \|\| .*; go test /],
    [
      'subfolders',
      { 'my api/go.mod': '', 'my api/a_test.go': '', 'examples/go.mod': '', 'examples/a_test.go': '' },
      /^\(cd 'my api' && go mod/,
      "(cd 'my api' && go test ./...)",
    ],
  ])('%s', async ([, files, ...expected]) => {
    const recipe = await first(files);
    expect([recipe?.setup, recipe?.check]).toEqual(
      expected.map((one) => (one instanceof RegExp ? expect.stringMatching(one) : one)),
    );
  });

  test('a repository without a manifest or CI has no candidate', async () => {
    expect(await detect({ 'README.md': '' })).toEqual({ candidates: [], notes: [] });
  });

  test('a Makefile is a fallback, unless CMake has tests', async () => {
    const checks = async (files: Files) =>
      (await detect({ ...files, Makefile: 'test:' })).candidates.map(({ check }) => check);
    expect(await checks({ 'go.mod': '' })).toEqual(['go test ./...', 'make test']);
    expect(await checks({ 'CMakeLists.txt': 'enable_testing()' })).toHaveLength(1);
  });

  test.for([
    [{ test: 'eslint . && mocha' }, 'npx mocha'],
    [{ test: 'run-s check test:*', check: 'tsc --noEmit', 'test:a': 'mocha', 'test:a:b': 'mocha' }, 'npm run test:a'],
  ])('the tests of %j are also offered without their linters', async ([scripts, check]) => {
    expect((await detect(npm(scripts))).candidates).toMatchObject([{ check: 'npm test' }, { check }]);
  });

  test('an install that compiles extensions has to run again on a change', async () => {
    expect(await first({ 'setup.py': 'setup(ext_modules=[])', 'test_a.py': '' })).toMatchObject({ setupBuilds: true });
    expect(await first(python())).not.toHaveProperty('setupBuilds');
  });
});

describe('CI', () => {
  const scripts = npm({ build: 'tsc', lint: 'eslint .', test: 'tape', unit: 'tape a' });

  test.for<[string, Files, object]>([
    [
      'installs in setup and builds in the check',
      { ...scripts, ...ci(['npm ci --force', 'npm run lint', 'npm run build', 'npm run unit', 'npm publish']) },
      { setup: 'npm ci --force', check: 'npm run build && npm run unit', sources: { setup: CI, check: CI } },
    ],
    [
      'leaves out root, Docker, secrets and uploads',
      {
        ...scripts,
        ...ci(
          ['sudo apt-get install x\ndocker pull x', `./login ${$('secrets.KEY')}`, 'npm run unit | tee log\ncodecov'],
          { env: { KEY: $('secrets.KEY'), A: 'b', PATH: '/x' } },
        ),
      },
      { setup: 'npm install --no-package-lock', check: 'npm run unit', env: { A: 'b' } },
    ],
    [
      'follows conditions',
      {
        ...scripts,
        ...ci([
          { run: 'npm test', if: "runner.os == 'Windows'" },
          { run: 'npm run build', if: 'failure()' },
          { run: 'npm run unit', if: "steps.a.outputs.b == 'c'" },
        ]),
      },
      { check: 'npm run unit' },
    ],
    [
      'follows the working directory',
      {
        ...npm(undefined, {}, 'web/package.json'),
        ...ci(['npm ci', 'npm test'], { defaults: { run: { 'working-directory': './web' } } }),
      },
      { setup: '(cd web && npm ci)', check: '(cd web && npm test)' },
    ],
    [
      'reads variables at every level',
      {
        ...scripts,
        ...jobs(
          {
            test: job(
              [
                'echo "D=4" >> $GITHUB_ENV',
                { run: 'npm test', env: { C: `${$('env.A')}3` } },
                { run: 'npm run unit', env: { E: 'a b' } },
              ],
              { env: { B: 2 } },
            ),
          },
          { env: { A: 1 } },
        ),
      },
      { env: { A: '1', B: '2', C: '13', D: '4' }, check: "npm test && E='a b' npm run unit" },
    ],
    [
      'picks the main test job on Linux',
      {
        ...scripts,
        ...jobs({
          e2e: job(['npm test']),
          test: job(['npm test'], { 'runs-on': 'macos-14' }),
          build: job(['npm run unit']),
        }),
      },
      { check: 'npm run unit' },
    ],
    [
      'skips a release workflow',
      { ...scripts, ...jobs({ test: job(['npm run unit']) }, { on: { push: { tags: ['v*'] } } }) },
      { check: 'npm test' },
    ],
    [
      'uses the rules for a language that CI does not test',
      { ...scripts, 'go.mod': '', ...ci(['npm run unit']) },
      { check: independently([['npm run unit'], ['go test ./...']]) },
    ],
    [
      'picks a job for each language',
      {
        ...scripts,
        'go.mod': '',
        ...jobs({ a: job(['npm run unit']), b: job(['go test -race -coverprofile c ./...']) }),
      },
      { check: independently([['npm run unit'], ['go test -race ./...']]) },
    ],
    [
      'installs a Python project in editable mode',
      { ...python(), ...ci(['python -m pip install ".[a]"', 'pytest --cov=a -x']) },
      { setup: `${VENV} && pip install -e ".[a]"`, check: 'pytest -x' },
    ],
    [
      'keeps a conditional install',
      { ...python(), ...ci(['if [ -f r.txt ]; then pip install -r r.txt; fi', 'pytest']) },
      { setup: `${VENV} && (if [ -f r.txt ]; then pip install -r r.txt; fi)` },
    ],
    [
      'runs without `uv run`',
      { ...python(), 'uv.lock': '', ...ci(['uv run --locked pytest -x']) },
      { setup: expect.stringContaining('uv sync'), check: 'pytest -x' },
    ],
    [
      "replaces tox with the rules, and keeps CI's Python version",
      { ...python(), ...ci([setup('python', '3.12'), 'pip install tox', 'tox -e py']) },
      { tools: { python: '3.12' }, check: 'python -m pytest' },
    ],
    [
      'splits a Make target that installs',
      {
        ...python(),
        Makefile: 'cover:\n\tpip install x\n\t@coverage run -m unittest\n\tcoverage report',
        ...ci(['make cover']),
      },
      { setup: `${VENV} && pip install x`, check: 'python -m unittest' },
    ],
    [
      'installs with Poetry beside pip',
      { ...python(), 'poetry.lock': '', ...ci(['pip install mock', 'poetry install', 'poetry run pytest']) },
      { setup: expect.stringMatching(/poetry install.*pip install mock/), check: 'pytest' },
    ],
    [
      'runs setup again if an unknown command in it may build',
      { ...scripts, ...ci(['./generate', 'npm ci', 'npm test']) },
      { setup: './generate && npm ci', setupBuilds: true },
    ],
    [
      'ignores a test command whose failure is hidden',
      { ...scripts, ...ci(['npm run unit || true']) },
      { check: 'npm test' },
    ],
    [
      'uses Maven in place of its wrapper',
      { 'pom.xml': '<project/>', ...ci(['./mvnw -X clean verify -Pa']) },
      { check: 'mvn -B test -Pa' },
    ],
    [
      "takes pnpm's version",
      {
        ...scripts,
        'pnpm-lock.yaml': '',
        ...ci([{ uses: 'pnpm/action-setup@v4', with: { version: 9 } }, 'pnpm i', 'pnpm unit']),
      },
      { setup: 'npm install --global pnpm@9 && pnpm install --no-frozen-lockfile', check: 'pnpm unit' },
    ],
    [
      'follows a composite action',
      {
        ...scripts,
        'a/action.yml': stringify({
          inputs: { v: { default: 22 } },
          runs: { steps: [setup('node', $('inputs.v')), { run: 'npm ci', shell: 'bash' }, { uses: './a' }] },
        }),
        ...ci([{ uses: './a' }, 'npm test']),
      },
      { tools: { node: '22' }, setup: 'npm ci' },
    ],
    [
      'follows a reusable workflow',
      {
        ...scripts,
        ...jobs({ call: { uses: './.github/workflows/b.yml', with: { script: 'unit' } } }),
        ...jobs({ test: job([`npm run ${$('inputs.script')}`]) }, { on: 'workflow_call' }, '.github/workflows/b.yml'),
      },
      { check: 'npm run unit' },
    ],
    [
      "installs as Copilot's job does",
      {
        ...scripts,
        ...ci([setup('node', 20), 'npm ci', 'npm test']),
        ...jobs(
          { 'copilot-setup-steps': job([setup('node', 22), 'npm ci --force', 'npm run build']) },
          {},
          '.github/workflows/copilot-setup-steps.yml',
        ),
      },
      { tools: { node: '22' }, setup: 'npm ci --force', check: 'npm run build && npm test' },
    ],
  ])('%s', async ([, files, expected]) => {
    expect(await first(files)).toMatchObject(expected);
  });

  test('a variable with a secret, or one that the sandbox sets, is left out', async () => {
    const env = { KEY: $('secrets.KEY'), PATH: '/x', HTTPS_PROXY: 'x', 'A B': 'c', A: 'b' };
    expect((await first({ ...scripts, ...ci(['npm test'], { env }) }))?.env).toEqual({ A: 'b' });
  });

  test.for([
    ['coverage run --include="a/*.py" -m unittest', 'python -m unittest'],
    ['python -W error -m coverage run --source a tests/run.py -v', 'python -W error tests/run.py -v'],
    ['coverage run', 'coverage run'],
  ])('%s runs as %s', async ([command = '', check]) => {
    expect((await first({ ...python(), ...ci([command]) }))?.check).toBe(check);
  });

  test('the variables of a step that uses a secret are dropped', async () => {
    const env = { KEY: $('secrets.KEY'), LIVE: '1' };
    const steps = [
      { run: 'echo "B=1" >> $GITHUB_ENV\nnpm test', env },
      { run: 'npm run unit', env },
    ];
    const recipe = await first({ ...scripts, ...ci(steps, { env: { A: 'b' } }) });
    expect([recipe?.env, recipe?.check]).toEqual([{ A: 'b' }, 'npm test && npm run unit']);
    expect((await first({ ...scripts, ...ci([{ run: 'LIVE=1 npm run unit', env }]) }))?.check).toBe('npm test');
  });

  test.for<[object, string]>([
    [{ node: [20, 22] }, '22'],
    [{ node: [18, 20, 22, 23, 24, 'nightly'] }, '22'],
    [{ node: [20, 22], os: ['windows-latest', 'ubuntu-latest'], exclude: [{ node: 22, os: 'ubuntu-latest' }] }, '20'],
    [{ include: [{ node: 24, os: 'macos-14' }, { node: 24, experimental: true }, { node: 18 }] }, '18'],
  ])('the matrix %j selects Node %s', async ([matrix, node]) => {
    const more = { strategy: { matrix }, 'runs-on': $("matrix.os || 'ubuntu-latest'") };
    expect((await first({ ...scripts, ...ci([setup('node', $('matrix.node')), 'npm test'], more) }))?.tools).toEqual({
      node,
    });
  });

  test("every candidate has CI's services, on localhost", async () => {
    const services = {
      db: {
        image: 'postgres:16-alpine',
        env: { POSTGRES_USER: 'u', POSTGRES_PASSWORD: 'p', POSTGRES_DB: 'db' },
        ports: ['5433:5432'],
      },
      search: { image: 'elasticsearch:8' },
    };
    const env = { URL: `postgres://u:p@db:${$("job.services.db.ports['5432']")}/db`, DB_HOST: 'db', DB_NAME: 'db' };
    const redis = { uses: 'someone/redis-github-action@1', with: { 'redis-version': 7 } };
    const { candidates, notes } = await detect({ ...scripts, ...ci([redis, 'npm run unit'], { services, env }) });
    const shared = {
      services: [
        { kind: 'postgres', version: '16', port: 5433, user: 'u', password: 'p', database: 'db' },
        { kind: 'redis', version: '7' },
      ],
      env: { URL: 'postgres://u:p@localhost:5433/db', DB_HOST: 'localhost', DB_NAME: 'db' },
    };
    expect(candidates).toMatchObject([shared, { ...shared, check: 'npm test' }]);
    expect(notes).toEqual([expect.stringContaining('Skipped a service in')]);
  });

  test('a client library implies a service only if there is no CI job', async () => {
    const files = npm(undefined, { dependencies: { ioredis: '5' } });
    expect((await first(files))?.services).toEqual([{ kind: 'redis' }]);
    expect((await first({ ...files, ...ci(['npm test']) }))?.services).toEqual([]);
  });
});

describe('a build made during setup', () => {
  const hook = (scripts: object) => npm({ ...scripts, test: 'tape' });
  const member = (scripts: object) => ({
    ...npm(undefined, { workspaces: ['a'] }),
    ...npm(scripts, {}, 'a/package.json'),
  });
  const pip = (command: string, files = {}) => ({ ...python(), ...files, ...ci([command, 'pytest']) });

  test.for<[string, Files]>([
    ["a member's hook", member({ prepare: 'npm run build', build: 'tsc' })],
    ['an unknown hook', hook({ postinstall: 'node scripts/gen.js' })],
    ['an unknown command after a harmless one', hook({ prepare: 'husky && ./gen' })],
    ['a hook that writes a file', hook({ prepare: 'echo a > b.js' })],
    ['a local dependency', npm(undefined, { dependencies: { a: 'file:a' } })],
    ['a global installation', { ...npm(), ...ci(['npm install -g .', 'npm test']) }],
    ['a script that installs and builds', { ...hook({ boot: 'npm ci && tsc' }), ...ci(['npm run boot', 'npm test']) }],
    ['a named path', pip('pip install "x[test] @ ."')],
    ['a path in a variable', pip('pip install $WHERE')],
    ['a path under a condition', pip('if true; then pip install .; fi')],
    ["a path in CI's requirements", pip('pip install -r ci/reqs.txt', { 'ci/reqs.txt': 'mock\n.\n' })],
    [
      'a path in included requirements',
      { ...python(), 'requirements.txt': '-r ci/a.txt', 'ci/a.txt': '-r b.txt', 'ci/b.txt': 'lib/' },
    ],
    ["a path among uv's sources", python('[project]\n[tool.uv.sources]\na = { path = "a" }')],
  ])('is repeated by rerunning setup for %s', async ([, files]) => {
    expect(await first(files)).toMatchObject({ setupBuilds: true });
  });

  test.for<[string, Files]>([
    ["Git's hooks", hook({ prepare: 'is-ci || husky install', preinstall: 'npx only-allow pnpm' })],
    ["a member's harmless hook", member({ prepare: 'husky' })],
    ['a global tool', { ...npm(), ...ci(['npm install -g @a/b', 'npm test']) }],
    ['remote packages', pip('pip install -f ./wheels "a @ git+https://a.test/a" git+https://a.test/b c==$C')],
    ['editable requirements that include themselves', pip('pip install -r ci/a.txt', { 'ci/a.txt': '-e .\n-r a.txt' })],
    ['Go', { 'go.mod': '' }],
  ])('is not assumed for %s', async ([, files]) => {
    const recipe = await first(files);
    expect([recipe?.setupBuilds, recipe?.checkRebuilds]).toEqual([undefined, undefined]);
  });

  test.for(['python/', './my.pkg', '$PWD', '"$(pwd)[test]"'])(
    'is avoided by installing %s in editable mode',
    async (path) => {
      const recipe = await first(pip(`pip install ${path}`, { 'python/setup.py': '', 'my.pkg/pyproject.toml': '' }));
      expect(recipe?.setup).toBe(`${VENV} && pip install -e ${path}`);
      expect(recipe?.setupBuilds).toBeUndefined();
    },
  );

  test.for<[string, Files]>([
    ['npm run install', hook({ install: 'tsc' })],
    ['npm run prepublish', hook({ prepublish: 'tsc' })],
    ['npm run prepare', { ...hook({ prepare: 'tsc' }), ...ci(['npm ci', 'npm test']) }],
    ['cmake --build', { 'CMakeLists.txt': 'enable_testing()' }],
    ['cargo test', { 'Cargo.toml': '' }],
  ])('is repeated in the check by %s', async ([command, files]) => {
    const recipe = await first(files);
    expect(recipe).toMatchObject({ check: expect.stringContaining(command), checkRebuilds: true });
    expect(recipe?.setupBuilds).toBeUndefined();
  });

  test("is repeated by rerunning setup if a Make target replaces the package's tests", async () => {
    const { candidates } = await detect({ ...hook({ prepare: 'tsc' }), Makefile: 'test:' });
    expect(candidates.at(-1)).toMatchObject({ check: 'make test', setupBuilds: true });
  });
});

describe('versions', () => {
  const engines = (node: string) => npm(undefined, { engines: { node } });

  test.for<[Files, object]>([
    [{ ...npm(), '.nvmrc': 'v24\n' }, { node: '24' }],
    [{ ...npm(), '.nvmrc': '18', ...ci([setup('node', '22.x'), 'npm test']) }, { node: '22' }],
    [
      {
        ...npm(),
        'v.txt': '18',
        ...ci([{ uses: 'actions/setup-node@v4', with: { 'node-version-file': 'v.txt' } }, 'npm test']),
      },
      { node: '18' },
    ],
    [{ ...engines('>=22'), '.nvmrc': '18' }, { node: '>=22' }],
    [{ ...engines('>=22.12'), '.nvmrc': '22' }, { node: '>=22.0.0 <23.0.0 >=22.12.0' }],
    [npm(undefined, { packageManager: 'pnpm@11.0.0' }), { node: '>=22.13' }],
    [{ ...npm(), '.tool-versions': 'terraform 1\nnodejs 20.1.0 # old\nruby 3' }, { node: '20.1.0' }],
    [{ ...python(), 'mise.toml': '[tools]\npython = [{ version = "3.12" }]' }, { python: '3.12' }],
    [python('[project]\nrequires-python = ">=3.14"'), { python: '>=3.14' }],
    [{ 'go.mod': 'module a\n\ngo 1.22\n' }, { go: '>=1.22' }],
    [
      { 'Cargo.toml': '[package]\nrust-version = "1.70"', 'rust-toolchain.toml': '[toolchain]\nchannel = "1.80"' },
      { rust: '1.80' },
    ],
    [
      { 'pom.xml': '<project><properties><java.version>21</java.version></properties></project>' },
      { java: '>=21', maven: '*' },
    ],
    [{ 'pom.xml': '<project><parent><version>1</version></parent></project>' }, { java: '*', maven: '^3.9' }],
    [
      {
        'build.gradle': '',
        'gradle/wrapper/gradle-wrapper.properties': 'distributionUrl=https\\://a.test/gradle-8.7-bin.zip',
      },
      { java: '>=8 <22', gradle: '^8.7' },
    ],
    [{ '.python-version': '3.12' }, { python: '3.12' }],
  ])('are read from %j', async ([files, tools]) => {
    expect((await first(files))?.tools).toEqual(tools);
  });

  test('a devcontainer gives versions, services and variables', async () => {
    const files = {
      ...python(),
      '.devcontainer/devcontainer.json': '{ // Comment.\n "dockerComposeFile": "compose.yml", "service": "app", }',
      '.devcontainer/compose.yml': stringify({
        services: {
          app: {
            image: 'mcr.microsoft.com/devcontainers/python:1-3.12-bookworm',
            environment: ['URL=redis://cache:6379'],
          },
          cache: { image: 'valkey/valkey:8' },
        },
      }),
    };
    expect(await first(files)).toMatchObject({
      tools: { python: '3.12' },
      services: [{ kind: 'valkey', version: '8' }],
      env: { URL: 'redis://localhost:6379' },
    });
  });
});

describe('bad input', () => {
  const SAMPLE: Files = {
    ...npm({ build: 'tsc', test: 'tape' }, { engines: { node: '>=20' } }),
    ...python('[project]\nrequires-python = ">=3.9"\n[dependency-groups]\ntest = ["a"]\n'),
    ...ci([setup('node', $('matrix.node')), 'npm ci\nnpm run build\nmake test\n'], {
      strategy: { matrix: { node: [20, 22] } },
      services: { db: { image: 'redis:7' } },
    }),
    'tox.ini': '[testenv]\ndeps =\n  mock\ncommands = pytest\n',
    Makefile: 'test: a\n\tnpm test\n',
    'go.mod': 'module a\ngo 1.22\n',
    'Cargo.toml': '[package]\nrust-version = "1.70"\n',
    'pom.xml': '<project>\n<properties><java.version>17</java.version></properties></project>\n',
    'composer.json': '{"require":{"php":"^8.1"}}\n',
    'mise.toml': '[tools]\ngo = "1.23"\n',
    '.python-version': '3.12\n',
    '.devcontainer.json': '{"image":"node:22"}\n',
  };

  async function expectSound(files: Files) {
    const { candidates } = await detect(files);
    expect(candidates.length).toBeLessThanOrEqual(LIMITS.candidates);
    for (const { tools } of candidates)
      expect(Object.values(tools).filter((range) => !semver.validRange(range))).toEqual([]);
    return candidates;
  }

  test.for<[string, string]>([
    ['package.json', '{ broken'],
    ['pyproject.toml', '= ='],
    ['pom.xml', '<project><a></project>'],
    [CI, 'on: [push\njobs:'],
    [CI, '- a list'],
    [CI, 'on: push\njobs: &a\n  test: *a'],
    [CI, `a: &a [1, 1]\nb: [${'*a, '.repeat(LIMITS.yamlAliases * 2)}]`],
    ['.python-version', '$(reboot)'],
  ])('%s with %j is skipped with a note', async ([path, text]) => {
    const { candidates, notes } = await detect({ ...SAMPLE, [path]: text });
    expect(notes).toContainEqual(expect.stringMatching(`^Skipped .*${path}: `));
    expect(candidates[0]?.check).toContain('go test');
  });

  test('detected variables have the same limits as the `env` setting', async () => {
    const many = Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`V${index}`, 'a']));
    const env = { LONG: 'a'.repeat(140_000), ['N'.repeat(101)]: 'a', ...many };
    const { candidates, notes } = await detect({ ...npm(), ...ci(['npm test'], { env }) });
    expect(Object.keys(candidates[0]?.env ?? {})).toEqual(Object.keys(many).slice(0, 100));
    expect(notes).toEqual([expect.stringContaining(`Skipped some variables in ${CI}`)]);
  });

  test.for([
    ['a NUL', 'a\0b'],
    ['too many characters', 'a'.repeat(LIMITS.scriptLength)],
  ])('commands with %s are skipped with a note', async ([, word]) => {
    const { candidates, notes } = await detect({ ...npm(), ...ci([`npm test -- ${word}`]) });
    expect(candidates.map(({ check }) => check)).toEqual(['npm test']);
    expect(notes).toEqual([expect.stringContaining(`Skipped the commands in ${CI}`)]);
  });

  test('a BOM and CRLF change nothing', async () => {
    const saved = Object.entries(SAMPLE).map(([path, text]) => [path, `\uFEFF${text.replaceAll('\n', '\r\n')}`]);
    expect(await detect(Object.fromEntries(saved))).toEqual(await detect(SAMPLE));
  });

  test('a damaged file never crashes detection', async () => {
    const damage = fc.record({
      path: fc.constantFrom(...Object.keys(SAMPLE)),
      at: fc.nat(300),
      cut: fc.nat(20),
      text: fc.string(),
    });
    await fc.assert(
      fc.asyncProperty(damage, async ({ path, at, cut, text }) => {
        const whole = SAMPLE[path] ?? '';
        const start = at % (whole.length + 1);
        await expectSound({ ...SAMPLE, [path]: whole.slice(0, start) + text + whole.slice(start + cut) });
      }),
    );
  });

  test('a value of the wrong type never crashes detection', async () => {
    const any = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom($('matrix'), $('fromJSON(1'), '__proto__', './'),
    );
    const fields = (...keys: string[]) => fc.dictionary(fc.constantFrom(...keys), any, { maxKeys: 3 });
    const odd = fc.record({
      step: fields('run', 'uses', 'with', 'env', 'if', 'shell', 'working-directory'),
      more: fields('runs-on', 'env', 'services', 'container', 'uses', 'with', 'if', 'defaults', 'name', 'steps'),
      matrix: fields('include', 'exclude', 'node', 'constructor'),
      manifest: fields('scripts', 'engines', 'packageManager', 'workspaces', 'dependencies', 'main'),
    });
    await fc.assert(
      fc.asyncProperty(odd, async ({ step, more, matrix, manifest }) => {
        await expectSound({
          ...npm(undefined, manifest),
          ...ci([step, 'npm test'], { strategy: { matrix }, ...more }),
        });
      }),
    );
  });

  test('any script in CI gives a recipe that is valid bash', async () => {
    const piece = fc.constantFrom(
      'npm test',
      'npm ci',
      'pip install .',
      'uv run',
      'make',
      'cd a',
      'A=1',
      'export',
      'env',
      './x',
      '&&',
      '||',
      '|',
      ';',
      '&',
      '\n',
      '(',
      ')',
      '"',
      '> f',
      '<<E',
      '# c',
      '\\',
      'if a; then',
      'fi',
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { maxLength: 6 }), async (pieces) => {
        const [recipe] = await expectSound({ ...npm(), ...ci([pieces.join(' '), 'npm test']) });
        const { stderr } = spawnSync('bash', ['-n', '-c', `${recipe?.setup} && ${recipe?.check}`], {
          encoding: 'utf8',
        });
        expect(stderr).toBe('');
        expect(recipe?.check).toContain('npm test');
      }),
    );
  });

  test('a quoted name is one word to bash', () => {
    fc.assert(
      fc.property(fc.string(), (name) => {
        expect(spawnSync('bash', ['-c', `printf '[%s]' ${quote(name)}`], { encoding: 'utf8' }).stdout).toBe(
          `[${name}]`,
        );
      }),
      { numRuns: 100 },
    );
  });

  test('a large repository is read within the limits', async () => {
    const many = (count: number, files: (index: number) => Files) =>
      Object.assign({}, ...Array.from({ length: count }, (_, index) => files(index)));
    const axis = Array.from({ length: 50 }, (_, index) => index);
    const { candidates, notes } = await detect({
      ...many(LIMITS.folders + 1, (index) => ({ [`p${index}/Cargo.toml`]: '' })),
      ...many(LIMITS.workflows + 1, (index) =>
        jobs(
          { a: job([], { strategy: { matrix: { a: axis, b: [...axis], c: [...axis] } } }) },
          {},
          `.github/workflows/${index}.yml`,
        ),
      ),
    });
    expect(candidates[0]?.check?.match(/cargo test/g)).toHaveLength(LIMITS.projects);
    expect(notes).toHaveLength(4);
  });

  test('the manual lists the same limits as the code', () => {
    const rows =
      readFileSync('docs/detection.md', 'utf8')
        .split('## Limits')[1]
        ?.matchAll(/\| ([\d,]+) \|$/gm) ?? [];
    expect([...rows].map(([, figure = '']) => Number(figure.replace(',', '')))).toEqual(Object.values(LIMITS));
  });
});

test.for<[string, boolean, boolean]>([
  ['web/package.json', true, true],
  ['requirements/test.txt', true, true],
  ['poetry.lock', true, true],
  [CI, true, false],
  ['.nvmrc', true, false],
  ['src/package.json.ts', false, false],
])('%s: isRecipeFile is %s, isDependencyFile is %s', ([path, ...expected]) => {
  expect([isRecipeFile(path), isDependencyFile(path)]).toEqual(expected);
});
