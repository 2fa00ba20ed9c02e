import { readdirSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { compareRuns } from '../../src/domain/evidence/compare.ts';
import { selectionOf } from '../../src/domain/evidence/selection.ts';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { PUBLIC_REGISTRIES } from '../../src/domain/network/package-managers.ts';
import { toolchainsFor } from '../../src/roles/toolchains.ts';
import { noProgress } from '../../src/system/progress.ts';
import { messagesOf, statusesOf, workspaceWith } from '../support/checks.ts';
import { bubblewrap, NO_HOSTS } from '../support/sandboxes.ts';

const sandbox = await bubblewrap({ env: process.env, limits: { memoryMb: 4000, processes: 200 } });
const toolchains = toolchainsFor(new Env(process.env), sandbox, noProgress);

async function prepared(tools, files, setup = 'true') {
  const { toolchain } = await toolchains.provide({ tools, services: [] });
  const workspace = workspaceWith(sandbox, files, { toolchain, hosts: { ...NO_HOSTS, allowed: PUBLIC_REGISTRIES } });
  const { exitCode, output } = recordOf(setup, await workspace.run({ script: setup }));
  expect(exitCode, output).toBe(0);
  return workspace;
}

/** Every sample has one test that passes, one that fails with "sum was -1", and one that is skipped. */
function expectSample(result, runner: string, [good, bad, later]: string[]) {
  expect(result.tests, result.record.output).toMatchObject({
    counts: { passed: 1, failed: 1, skipped: 1 },
    runners: [runner],
    problems: [],
  });
  expect(statusesOf(result)).toEqual({ [good]: 'passed', [bad]: 'failed', [later]: 'skipped' });
  expect(messagesOf(result)).toContain('sum was -1');
  expect(result.record.exitCode).not.toBe(0);
}

/** Runs only the test that passed in `whole`, and returns the names of those that ran. */
async function selected(workspace, script: string, whole) {
  const selection = selectionOf(
    whole.tests.tests.filter(({ status }) => status === 'passed'),
    whole.tests.runners,
  );
  const result = await workspace.check(script, { selection });
  expect(result.tests?.isComplete, result.record.output).toBe(true);
  return Object.keys(statusesOf(result));
}

const namesIn = (prefix: string) => ['good', 'bad', 'later'].map((name) => `${prefix}${name}`);
const manifest = (test: string) => JSON.stringify({ name: 'sample', version: '1.0.0', scripts: { test } });

const SUITE = `describe('sums', () => {
  it('good', () => {});
  it('bad', () => { throw new Error('sum was -1'); });
  it.skip('later', () => {});
});`;
const SUITE_NAMES = namesIn('test/a.test.js > sums > ');

describe.for([
  { runner: 'Jest', install: 'jest', command: 'jest', reporter: '--reporters=summary' },
  { runner: 'Jest', install: 'jest@26', command: 'jest', reporter: '--json' },
  { runner: 'Vitest', install: 'vitest@3 vite@6', command: 'vitest run --globals', reporter: '--reporter=tap' },
  { runner: 'Vitest', install: 'vitest@1', command: 'vitest run --globals', reporter: '--reporter=junit' },
  { runner: 'Mocha', install: 'mocha', command: 'mocha', reporter: '--parallel --jobs 2 -R tap' },
  { runner: 'Mocha', install: 'mocha@6', command: 'mocha', reporter: '--max-old-space-size=500 -R dot' },
])('$install', ({ runner, install, command, reporter }) => {
  let workspace;
  beforeAll(async () => {
    workspace = await prepared({}, { 'package.json': manifest(command), 'test/a.test.js': SUITE }, `npm i ${install}`);
  });

  test('is read through an npm script, and with a custom reporter', async () => {
    const result = await workspace.check('npm test');
    expectSample(result, runner, SUITE_NAMES);
    expect(result.record.output).toContain('sum was -1');
    expectSample(await workspace.check(`npm test -- ${reporter}`), runner, SUITE_NAMES);
  });

  test('is read where the script sets NODE_OPTIONS', async () => {
    workspace.write({ 'package.json': manifest(`NODE_OPTIONS=--no-warnings ${command}`) });
    expectSample(await workspace.check('npm test'), runner, SUITE_NAMES);
  });

  test('gives its totals without the hook', async () => {
    const { tests } = await workspace.check(`env -u PULLHAND_REPORTS node_modules/.bin/${command}`);
    expect(tests).toMatchObject({ counts: { passed: 1, failed: 1, skipped: 1 }, runners: [runner], isComplete: false });
  });

  test('runs only the selected files', async () => {
    const whole = await workspace.check('npm test');
    workspace.write({ 'test/b.test.js': "it('other', () => {});" });
    expect(await selected(workspace, 'npm test', whole)).toEqual(SUITE_NAMES);
    const none = selectionOf([{ name: 'x', file: 'elsewhere.js', status: 'passed' }], []);
    expect((await workspace.check('npm test', { selection: none })).record.exitCode).toBe(0);
  });

  test('is incomplete when a hook fails or a file does not load', async () => {
    const base = await workspace.check('npm test');
    const setUp = runner === 'Mocha' ? 'before' : 'beforeAll';
    for (const source of ['throw new Error("no");', `${setUp}(() => { throw new Error('no'); }); it('x', () => {});`]) {
      workspace.write({ 'test/b.test.js': source });
      expect(compareRuns(base, await workspace.check('npm test')).reason).toBeDefined();
    }
  });
});

test('node:test on Node 24, and a file of it that crashes', async () => {
  const files = { 'test/a.test.js': `const { describe, it } = require('node:test');\n${SUITE}` };
  const workspace = await prepared({ node: '24' }, files);
  const whole = await workspace.check('node --test');
  expectSample(whole, 'node:test', SUITE_NAMES);
  expectSample(await workspace.check('node --test --test-isolation=none'), 'node:test', SUITE_NAMES);
  expectSample(await workspace.check('node test/a.test.js'), 'node:test', SUITE_NAMES);
  expect((await workspace.check('node --test --experimental-test-coverage')).record.output).not.toContain('main.cjs');
  workspace.write({ 'test/b.test.js': 'syntax error' });
  expect((await workspace.check('node --test')).tests).toMatchObject({ isComplete: false, counts: { failed: 2 } });
  expect(await selected(workspace, 'node --test', whole)).toEqual(SUITE_NAMES);
});

test('Bun', async () => {
  const workspace = await prepared({ bun: '*' }, { 'test/a.test.js': SUITE });
  expectSample(await workspace.check('bun test'), 'Bun', SUITE_NAMES);
  workspace.write({ 'test/b.test.js': 'for (let i = 0; i < 50; i++) test("t" + i, () => {});' });
  expect((await workspace.check('bun test')).tests).toMatchObject({ isComplete: true, counts: { passed: 51 } });
  workspace.write({ 'test/b.test.js': 'throw new Error("no");' });
  expect((await workspace.check('bun test')).tests?.isComplete).toBe(false);
});

test('AVA and tape', async () => {
  const workspace = await prepared(
    {},
    {
      'package.json': '{}',
      'ava.test.mjs': `import test from 'ava'; test('good', (t) => t.pass()); test('bad', (t) => t.fail('sum was -1')); test.skip('later', () => {});`,
      'tape.js': `require('tape')('sums', (t) => { t.pass('good'); t.equal('sum was -1', 5, 'bad'); t.skip('later'); t.end(); });`,
    },
    'npm i ava@6 tape',
  );
  expect((await workspace.check('npx ava')).tests?.counts).toEqual({ passed: 1, failed: 1, skipped: 1 });
  expectSample(await workspace.check('npx ava --tap'), 'TAP', namesIn(''));
  expectSample(await workspace.check('node tape.js'), 'TAP', namesIn('sums > '));
});

const PYTHON_TESTS = `import unittest

class Sums(unittest.TestCase):
    def test_good(self): pass
    def test_bad(self): self.fail("sum was -1")
    @unittest.skip("later")
    def test_later(self): pass
`;

const NESTED_PYTEST = `import os, subprocess, sys, pytest

def test_outer(tmp_path):
    (tmp_path / "test_inner.py").write_text("def test_inner(): assert False")
    assert subprocess.run([sys.executable, "-m", "pytest", str(tmp_path)]).returncode == 1
    assert pytest.main([str(tmp_path)]) == 1
    assert "PYTHONPATH" not in os.environ
`;

describe('Python', () => {
  const names = namesIn('test_a.py::Sums::test_');
  let workspace;
  beforeAll(async () => {
    const files = {
      'test_a.py': PYTHON_TESTS,
      'nested/check_outer.py': NESTED_PYTEST,
      'tox.ini': '[tox]\nskipsdist = true\n[testenv]\ndeps = pytest==7.*\nsetenv = PYTHONPATH=src\ncommands = pytest\n',
      'settings.py': 'SECRET_KEY = "x"',
      Makefile: 'test:\n\tPYTHONPATH=. pytest -q\n',
    };
    workspace = await prepared(
      {},
      files,
      'python3 -m venv ~/.venv && ~/.venv/bin/pip install pytest pytest-xdist django tox uv coverage',
    );
  });

  test.for([
    'pytest',
    'make test',
    'pytest -n 2',
    'pytest -p no:junitxml',
    'tox',
    'uv run --no-project --isolated --with pytest pytest',
  ])('%s', async (script) => {
    const whole = await workspace.check(script);
    expectSample(whole, 'pytest', names);
    expect(await selected(workspace, script, whole)).toEqual([names[0]]);
  });

  test("keeps the repository's own report, and counts it once", async () => {
    expectSample(await workspace.check('pytest --junitxml=junit.xml'), 'pytest', names);
    const named = await workspace.check('pytest --junitxml=junit.xml', { reports: ['junit.xml'] });
    expectSample(named, 'JUnit XML', namesIn('pytest > test_a.Sums > test_'));
  });

  test.for(['python -m unittest', 'python -m django test --settings settings'])('%s', async (script) => {
    const whole = await workspace.check(script);
    expectSample(whole, 'unittest', namesIn('test_a.Sums.test_'));
    expect(await selected(workspace, script, whole)).toEqual(['test_a.Sums.test_good']);
  });

  test('the hook does not appear in the coverage report', async () => {
    const { record } = await workspace.check('coverage run -m pytest -k good && coverage report');
    expect(record.output).toMatch(/-\ntest_a.py .*\n-+\nTOTAL/);
  });

  test('runs that a test starts do not count as part of the suite', async () => {
    const result = await workspace.check('pytest nested/check_outer.py');
    expect(statusesOf(result)).toEqual({ 'nested/check_outer.py::test_outer': 'passed' });
  });

  test.for(['pytest -x', 'python -m unittest -f'])('%s is incomplete', async (script) => {
    expect((await workspace.check(script)).tests?.isComplete).toBe(false);
  });

  test.for(['pytest parts.py', 'python -m unittest parts'])('%s reports a new subtest that fails', async (script) => {
    const failing = async (limit: number) => {
      const body = `for n in range(4):\n            with self.subTest(n=n): self.assertLess(n, ${limit})`;
      workspace.write({
        'parts.py': `import unittest\nclass T(unittest.TestCase):\n    def test(self):\n        ${body}\n`,
      });
      return await workspace.check(script);
    };
    const one = await failing(3);
    const two = await failing(2);
    expect(compareRuns(one, two).lists.broken).toMatchObject([{ name: expect.stringContaining('n=2') }]);
    expect(compareRuns(two, one)).toMatchObject({ reason: undefined, lists: { removed: [] } });
  });
});

test('Go', async () => {
  const go = (body: string) => `package a\nimport "testing"\n${body}\n`;
  const workspace = await prepared(
    { go: '*' },
    {
      'go.mod': 'module example.com/sample\ngo 1.20\n',
      'a/a_test.go': `//go:build sample\n${go(`func Test_good(t *testing.T) { t.Log("chatter") }
func Test_bad(t *testing.T) { t.Fatal("sum was -1") }
func Test_later(t *testing.T) { t.Skip() }`)}`,
      Makefile: 'GOFLAGS ?= -count=1\ntest:\n\tgo test $(GOFLAGS) ./...\n',
    },
    'go env -w GOFLAGS=-tags=sample',
  );
  const names = namesIn('a > Test_');
  const result = await workspace.check('make test');
  expectSample(result, 'Go', names);
  expect(await selected(workspace, 'make test', result)).toEqual([names[0]]);
  expect(result.record.output).toMatch(/--- FAIL: Test_bad .*\n.*sum was -1\nFAIL\n/);
  expect(result.record.output).not.toContain('chatter');
  expectSample(await workspace.check('go test -json ./...'), 'Go', names);
  expectSample(await workspace.check('go test -v ./...', { env: { GOFLAGS: '-tags=sample' } }), 'Go', names);
  expectSample(await workspace.check('go test -v -exec env ./...'), 'Go', namesIn('example.com/sample/a > Test_'));
  await workspace.check('go test -run good ./...');
  expect(statusesOf(await workspace.check('go test -run good ./...'))).toEqual({ 'a > Test_good': 'passed' });
  for (const body of ['does not compile', 'func Test1(t *testing.T) { panic(1) }']) {
    workspace.write({ 'b/b_test.go': go(body) });
    expect((await workspace.check('go test ./...')).tests?.isComplete).toBe(false);
  }
});

test('Cargo', async () => {
  const workspace = await prepared(
    { rust: '*' },
    {
      'Cargo.toml': '[package]\nname = "sample"\nversion = "0.1.0"\nedition = "2021"\n',
      'src/lib.rs': '/// ```\n/// ```\npub fn good() {}\n#[test] fn bad() { panic!("sum was -1") }',
      'tests/more.rs': '#[test] #[ignore] fn later() {}',
      Makefile: 'test:\n\tcargo test\n',
    },
  );
  const names = ['Doc-tests sample > src/lib.rs - good', 'sample src/lib.rs > bad', 'tests/more.rs > later'];
  const whole = await workspace.check('cargo test');
  expectSample(whole, 'Cargo', names);
  expect(await selected(workspace, 'cargo test', whole)).toEqual([names[0]]);
  expect((await workspace.check('make test')).tests).toMatchObject({ isComplete: false, counts: { failed: 1 } });
  workspace.write({ 'tests/more.rs': '#[test] fn crashes() { std::process::abort() }' });
  expect((await workspace.check('cargo test')).tests?.isComplete).toBe(false);
});

test('CTest', async () => {
  const project = `cmake_minimum_required(VERSION 3.10)
project(sample NONE)
enable_testing()
add_test(good true)
add_test(bad sh -c "echo sum was -1 && false")
add_test(later true)
set_tests_properties(later PROPERTIES DISABLED ON)`;
  const workspace = await prepared({ cmake: '*' }, { 'CMakeLists.txt': project }, 'cmake -B build');
  expectSample(await workspace.check('ctest --test-dir build --output-on-failure -j 2'), 'CTest', namesIn(''));
});

const JAVA = {
  'src/test/java/SumTest.java': `import org.junit.*;
public class SumTest {
  @Test public void good() {}
  @Test public void bad() { Assert.fail("sum was -1"); }
  @Test @Ignore public void later() {}
}`,
};

test('Maven', async () => {
  const pom = `<project><modelVersion>4.0.0</modelVersion><groupId>a</groupId><artifactId>a</artifactId><version>1</version>
<properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
<dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version></dependency></dependencies></project>`;
  const workspace = await prepared({ java: '*', maven: '*' }, { ...JAVA, 'pom.xml': pom });
  const whole = await workspace.check('mvn -B test');
  expectSample(whole, 'Maven', namesIn('SumTest > '));
  workspace.write({ 'src/test/java/MoreTest.java': 'public class MoreTest { @org.junit.Test public void more() {} }' });
  expect((await selected(workspace, 'mvn -B test', whole)).sort()).toEqual(namesIn('SumTest > ').sort());
  workspace.write({ 'src/test/java/Other.java': 'does not compile' });
  expect((await workspace.check('mvn -B test')).tests).toBeUndefined();
});

test('Gradle, and its tasks that are up to date', async () => {
  const build = `plugins { id 'java' }
repositories { mavenCentral() }
dependencies { testImplementation 'junit:junit:4.13.2' }
test { ignoreFailures = project.hasProperty('lenient') }`;
  const workspace = await prepared(
    { java: '*', gradle: '*' },
    { ...JAVA, 'build.gradle': build, 'settings.gradle': '' },
  );
  const first = await workspace.check('gradle --no-daemon test');
  expectSample(first, 'Gradle', namesIn('SumTest > '));
  await workspace.check('gradle --no-daemon test -Plenient');
  const again = await workspace.check('gradle --no-daemon test -Plenient');
  expect(again.record.output).toContain(':test UP-TO-DATE');
  expect(statusesOf(again)).toEqual(statusesOf(first));
  expect((await workspace.check('true')).tests).toBeUndefined();
  expect(readdirSync(workspace.mounts.tmp).filter((name) => name.startsWith('pullhand'))).toEqual([]);
});

test('Minitest', async () => {
  const source = `require 'minitest/autorun'
class SumTest < Minitest::Test
  def test_good; end
  def test_bad; flunk; end
  def test_later; skip; end
end`;
  const workspace = await prepared({ ruby: '*' }, { 'sum_test.rb': source });
  const { tests } = await workspace.check('ruby sum_test.rb');
  expect(tests).toMatchObject({ runners: ['Minitest'], counts: { passed: 1, failed: 1, skipped: 1 } });
});
