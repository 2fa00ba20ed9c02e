import fc from 'fast-check';
import { expect, test } from 'vitest';
import { droppedCommands, expandCheck, withJudgesOf } from '../../src/domain/evidence/check-definition.ts';
import { editedTests } from '../../src/domain/evidence/edited-tests.ts';
import { moduleHostsIn, refusedModuleHost } from '../../src/domain/network/downloads.ts';

const manifest = (scripts, more?) => JSON.stringify({ scripts, ...more });

test("a manifest gets the base's test scripts and runner settings, and keeps its own build and dependencies", () => {
  const base = manifest({ test: 'npm run build && npm run lint', lint: 'eslint .', build: 'tsc' }, { jest: { a: 1 } });
  const change = manifest({ test: 'jest', build: 'tsup' }, { dependencies: { a: '2' } });
  expect(JSON.parse(withJudgesOf('package.json', change, base, 'npm test'))).toEqual({
    scripts: { test: 'npm run build && npm run lint', lint: 'eslint .', build: 'tsup' },
    dependencies: { a: '2' },
    jest: { a: 1 },
  });
});

test.for([
  [
    'Makefile',
    'SRC = a.c\ntest: all\n\t./t\n',
    'SRC = a.c b.c\ntest: all\n\t-./t\n',
    'SRC = a.c b.c\ntest: all\n\t./t\n',
  ],
  [
    'pyproject.toml',
    '[project]\nv = 1\n',
    '[project]\nv = 2\n[tool.pytest.ini_options]\na = 1\n',
    '[project]\nv = 2\n',
  ],
  [
    'a.rs',
    'fn a() { 1 }\n#[cfg(test)]\nmod tests {\n    old\n}\n',
    'fn a() { 2 }\n#[cfg(test)]\nmod tests {\n    new\n}\n',
    'fn a() { 2 }\n#[cfg(test)]\nmod tests {\n    old\n}\n',
  ],
])("%s gets the base's judging sections", ([path, base, change, expected]) => {
  expect(withJudgesOf(path, change, base, 'make test')).toBe(expected);
});

test("replacing a file's test sections with its own leaves it unchanged", () => {
  const line = fc.constantFrom(
    'test: a\n',
    '\t./t \\\n',
    '[tool.ruff]\n',
    '#[cfg(test)]\n',
    'mod t {\n',
    '}\n',
    '{',
    'x',
  );
  const path = fc.constantFrom('Makefile', 'pyproject.toml', 'a.rs', 'package.json');
  fc.assert(
    fc.property(path, fc.array(line), (name, lines) => {
      expect(withJudgesOf(name, lines.join(''), lines.join(''), 'make test')).toBe(lines.join(''));
    }),
  );
});

test.for([
  ['eslint . && jest', 'jest', ['eslint .']],
  ['jest', 'jest || true', ['jest']],
  ['eslint . && jest', 'biome ci && jest', []],
  ['rimraf dist && jest', 'jest --ci', []],
])('from `%s` to `%s` drops %j', ([before, after, dropped]) => {
  const expanded = (script) => expandCheck('npm test', new Map([['package.json', manifest({ test: script })]]));
  expect(droppedCommands(expanded(before), expanded(after))).toEqual(dropped);
});

const pytest = (name, body = 'assert f()') => `def ${name}():\n    ${body}\n\n`;
const OLD = `import a\n\n${pytest('test_a')}${pytest('test_b')}`;

test.for([
  ['a new test', `import os\n${OLD}${pytest('test_c')}`, { reach: 'tests', base: [], change: ['test_c'] }],
  ['an edited test', OLD.replace('assert f()', 'pass'), { reach: 'tests', base: ['test_a'], change: ['test_a'] }],
  ['a new constant', `${OLD}WANTED = 2\n`, { reach: 'shared', base: ['test_a', 'test_b'] }],
  ['a patch', `${OLD}a.f = lambda: True\n`, { reach: 'suite' }],
] as const)('%s concerns only the tests that it can reach', ([, after, expected]) => {
  const testsIn = (text) =>
    [...text.matchAll(/def (\w+)/g)].map(([, name]) => ({ name: `t.py::${name}`, file: 't.py' }));
  const { reach, base, change } = editedTests(
    't.py',
    { before: OLD, after },
    { base: testsIn(OLD), change: testsIn(after) },
  );
  const titles = (tests) => tests.map(({ name }) => name.slice('t.py::'.length));
  expect({ reach, base: titles(base), change: titles(change) }).toMatchObject(expected);
});

test.for([
  ['/github.com/a/b/@v/v1.0.0.zip', undefined],
  ['/go.example.org/lib/@latest', undefined],
  ['/@v/name/-/name-1.0.0.tgz', undefined],
  ['/lookup/-/lookup-1.0.0.tgz', undefined],
  ['/secret.example.net/@v/list', 'secret.example.net'],
  ['/mirror/go/secret.example.net/github.com/a/@v/list', 'secret.example.net'],
  ['/secret%2eexample.net/a/%40v/list', 'secret.example.net'],
  ['/lookup/secret.example.net/a@v1.0.0', 'secret.example.net'],
  ['/github.com/a%2f..%2f..%2fsecret.example.net/@v/list', 'github.com'],
])('a download of %s is refused for the host %s', ([path, host]) => {
  const moduleHosts = moduleHostsIn('module own.example/x\n\nrequire (\n\tgo.example.org/lib v1.2.0 // indirect\n)\n');
  expect(refusedModuleHost({ hosts: [], moduleHosts }, new URL(`https://proxy.test${path}`))).toBe(host);
});

test("a subfolder's scripts are a part of the check only if the check goes there", () => {
  const files = new Map([['examples/a/package.json', JSON.stringify({ scripts: { test: 'jest' } })]]);
  const checks = ['npm test', 'cd examples/a && npm test', 'npm test --workspaces', 'pnpm -r test'];
  expect(checks.map((check) => expandCheck(check, files).includes('jest'))).toEqual([false, true, true, true]);
});

test('a script that both builds and tests is a part of the check, and one that only builds is not', () => {
  const isFollowed = (path) => expandCheck(`sh ${path}`, new Map([[path, 'jest']])).includes('jest');
  expect(['scripts/build-and-test.sh', 'scripts/build.sh'].map(isFollowed)).toEqual([true, false]);
});
