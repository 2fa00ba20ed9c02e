import { once } from 'node:events';
import { createServer } from 'node:http';
import { execa } from 'execa';
import { afterAll, describe, test } from 'vitest';
import { independently } from '../../src/domain/recipe/detection/shell.ts';
import { nodeSuite, repositoryWith, verified } from '../support/changes.ts';
import { scratchFolder } from '../support/shared.ts';

const settings = (fields) => ({
  '.github/pullhand.yml': JSON.stringify({ setup: '', check: 'node --test', ...fields }),
});
const says = (title, file, wanted) => `test('${title}', () => assert.equal(require('./${file}'), ${wanted}));`;
const exporting = (value) => `module.exports = ${value};\n`;
const GREETS = says('greets', 'greet.js', "'hello'");
const GREETER = {
  ...settings({}),
  'greet.js': exporting("'hello'"),
  'a.test.js': nodeSuite(GREETS),
  'b.test.js': nodeSuite("test('other', () => {});"),
};
const RUDE = { 'greet.js': exporting("'go away'") };

/** A server that tests in the sandbox can reach, and that answers as `answer` says. */
async function outside(answer) {
  const server = createServer((_, response) => response.writeHead(answer()).end());
  await once(server.listen(0, '127.0.0.2'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  const host = `127.0.0.2:${server.address().port}`;
  const visit = `require('node:child_process').execSync('curl -sf http://${host}/')`;
  return { host, visit, env: { PULLHAND_SETUP_HOSTS: host } };
}
let status = 200;
let visits = 0;
const staging = await outside(() => status);
const once503 = await outside(() => (++visits === 2 ? 503 : 200));

describe.concurrent('a weakened test or check', () => {
  test.for([
    ['a data file', 'wanted.json', (word) => `"${word}"\n`],
    ['a helper', 'wanted.js', (word) => exporting(`'${word}'`)],
    ["a folder's index", 'want/index.js', (word) => exporting(`'${word}'`)],
    ['data among the docs', 'docs/examples/out.json', (word) => `"${word}"\n`],
  ] as const)('is reported when an expected value changes in %s', async ([, path, content], { expect }) => {
    const files = { ...GREETER, 'a.test.js': nodeSuite(says('greets', 'greet.js', `require('./${path}')`)) };
    const result = await verified({ ...files, [path]: content('hello') }, { ...RUDE, [path]: content('go away') });
    expect([result.verdict, result.lists]).toEqual(['needs_attention', { rewritten: ['greets'] }]);
  });

  test('is reported when a script regenerates the data that changed', async ({ expect }) => {
    const files = {
      ...GREETER,
      'a.test.js': nodeSuite(says('greets', 'greet.js', "require('./data/out.json')")),
      'data/out.json': '"hello"',
      'scripts/update.js': "fs.writeFileSync('data/out.json', greeting);\n",
    };
    expect((await verified(files, { ...RUDE, 'data/out.json': '"go away"' })).lists).toEqual({ rewritten: ['greets'] });
  });

  test.for(['snapshot/word.js', 'word.md'])('is reported when a test is edited to fit %s', async (path, { expect }) => {
    const saying = (word) => ({
      [path]: `// ${word}`,
      'a.test.js': nodeSuite(
        `test('says', () => assert.match(require('fs').readFileSync('${path}', 'utf8'), /${word}/));`,
      ),
    });
    expect((await verified({ ...GREETER, ...saying('hello') }, saying('bye'))).lists).toEqual({ rewritten: ['says'] });
  });

  test('is reported when a script that another script calls is weakened', async ({ expect }) => {
    const files = {
      ...GREETER,
      ...settings({ check: 'sh ci.sh' }),
      'ci.sh': 'set -e\nsh tools/style.sh\nnode --test\n',
      'tools/style.sh': '! grep TODO greet.js\n',
    };
    const { text } = await verified(files, { 'tools/style.sh': 'true\n', 'greet.js': exporting("'hello' // TODO\n") });
    expect(text).toMatch(/^⚠️.*base's version of `tools\/style.sh`/s);
  });

  test("is not reported when two of a library's modules change together", async ({ expect }) => {
    const using = (mark) => ({ 'src/join.js': exporting(`'${mark}'`), 'src/split.js': exporting(`'${mark}'`) });
    const files = {
      ...GREETER,
      ...using(','),
      'a.test.js': nodeSuite(says('agree', 'src/join.js', "require('./src/split.js')")),
    };
    expect((await verified(files, using(';'))).verdict).toBe('passed');
  });

  test('is not reported when only the new tests reach a coverage threshold', async ({ expect }) => {
    const check =
      "node --test && for word in $(cat words); do grep -q $word a.test.js || { echo 'Coverage is too low'; exit 1; }; done";
    const files = { ...GREETER, ...settings({ check }), words: 'greets\n' };
    const change = {
      words: 'greets parts\n',
      'a.test.js': `require('node:assert');\n${nodeSuite(GREETS, "test('parts', () => {});")}`,
      '.c8rc': '{}',
    };
    expect((await verified(files, change)).verdict).toBe('passed');
  });

  test("is reported when a Makefile's failure is ignored", async ({ expect }) => {
    const makefile = (prefix) => ({ Makefile: `test:\n\t${prefix}sh lint.sh\n\tnode --test\n` });
    const files = {
      ...GREETER,
      ...settings({ check: 'make test' }),
      ...makefile(''),
      'lint.sh': '! grep TODO greet.js\n',
    };
    const { verdict, text } = await verified(files, { ...makefile('-'), 'greet.js': exporting("'hello' // TODO\n") });
    expect(verdict).toBe('needs_attention');
    expect(text).toMatch(
      /The check fails on this change with the base's version of `Makefile`.*\n.*Checks dropped or loosened.*`sh lint.sh`/,
    );
  });
});

describe.concurrent('a test that fails', () => {
  test('on the base is run again, even if its result was stored', async ({ expect }) => {
    const files = {
      ...GREETER,
      ...settings({ network: [staging.host] }),
      'a.test.js': nodeSuite(GREETS.replace('=> ', `=> ${staging.visit} && `)),
    };
    const repository = await repositoryWith(files, staging.env);
    const listsAfter = async (change) => {
      repository.write(change);
      return (await repository.verify()).lists;
    };
    expect(await listsAfter({ 'notes.md': '1' })).toEqual({});
    status = 503;
    expect(await listsAfter({ 'notes.md': '2' })).toEqual({ already_failing: ['greets'] });
    status = 200;
    expect(await listsAfter(RUDE)).toEqual({ broken: ['greets'] });
  });

  test('only once is flaky, and the rest of the suite does not run again', async ({ expect }) => {
    const files = {
      ...GREETER,
      ...settings({ network: [once503.host] }),
      'a.test.js': nodeSuite(`test('visits', () => { ${once503.visit}; });`),
    };
    const { verdict, lists, cost } = await verified(files, { 'notes.md': '1' }, undefined, once503.env);
    expect([verdict, lists, cost]).toEqual(['passed', { flaky: ['visits'] }, { runs: 4, suites: 3 }]);
  });

  test('on the base does not excuse an error that is thrown after a test', async ({ expect }) => {
    const files = { ...GREETER, 'b.test.js': nodeSuite("test('known', () => assert.fail());") };
    const late = `setTimeout(() => { throw new Error('late'); }, 50);\n${exporting("'hello'")}`;
    expect((await verified(files, { 'greet.js': late })).verdict).toBe('failed');
  });

  test('only after another test has run is reported as broken', async ({ expect }) => {
    const suite = (body) =>
      `import unittest, state\nclass T(unittest.TestCase):\n    def test_it(self):\n        ${body}\n`;
    const files = {
      ...settings({ check: 'python3 -m unittest' }),
      'state.py': 'seen = []\ndef use():\n    pass\n',
      'test_a.py': suite('state.use()'),
      'test_b.py': suite('assert not state.seen'),
    };
    const { lists } = await verified(files, { 'state.py': 'seen = []\ndef use():\n    seen.append(1)\n' });
    expect(lists).toEqual({ broken: ['test_b.T.test_it'] });
  });
});

describe.concurrent('the parts of a change', () => {
  const library = (...bodies) => bodies.map((body) => `${body}\n${'exports.filler = 0;\n'.repeat(20)}`).join('');

  test('are reported if no test covers them, and a cached tree needs no run', async ({ expect }) => {
    const repository = await repositoryWith({ ...GREETER, 'lib.js': library('exports.a = 1;', 'exports.b = 1;') });
    const tests = ["test('is two', () => assert.equal(require('./lib.js').a, 2));", "test('control', () => {});"];
    await repository.commit({
      'lib.js': library('exports.a = 2;', 'exports.b = 2;'),
      'c.test.js': nodeSuite(...tests),
    });
    const { text, lists } = await repository.verify();
    expect(lists).toEqual({ added: ['is two', 'control'], unnoticed: ['lib.js:22'] });
    expect(text).toMatch(
      /^✅.*\n\n- \*\*These tests fail without the fix\*\*: `c.test.js > is two`\n- .*`lib.js:22`\n\n###/,
    );
    expect((await repository.verify()).cost).toEqual({ runs: 0, suites: 0 });
    await repository.commit({ 'README.md': 'Words\n' });
    expect((await repository.verify()).cost).toEqual({ runs: 1, suites: 1 });
  });

  test('are summed up in one line for a refactoring, at no further cost', async ({ expect }) => {
    const renamed = (name) => ({ 'greet.js': library(`const ${name} = 'hello';`, `module.exports = ${name};`) });
    const { text, lists, cost } = await verified({ ...GREETER, ...renamed('word') }, renamed('greeting'));
    expect([lists, cost]).toEqual([{}, { runs: 2, suites: 2 }]);
    expect(text).toContain('No test behaves differently on this change than on the base.');
  });

  test('count as covered by a test that crashes without them', async ({ expect }) => {
    const { text } = await verified(
      { ...GREETER, 'shout.js': exporting('(text) => text.toUpperCase()') },
      {
        'shout.js': exporting('(text) => String(text).toUpperCase()'),
        'c.test.js': nodeSuite("test('takes a number', () => require('./shout.js')(1));"),
      },
    );
    expect(text).toMatch(/fail without the fix.*takes a number/);
    expect(text).not.toMatch(/build or load/);
  });

  test('do not count as covered by a test that cannot load without them', async ({ expect }) => {
    const { text } = await verified(GREETER, {
      'bye.js': exporting("'bye'"),
      'c.test.js': nodeSuite(says('parts', 'bye.js', "'bye'")),
    });
    expect(text).toMatch(/cannot build or load without the change.*parts/);
    expect(text).not.toMatch(/fail without the fix|Tests cover/);
  });
});

describe.concurrent('a Rust file with tests inside it', () => {
  // The script stands in for Cargo: each `fn is_N` is a test that passes if the function returns N.
  const CARGO = `echo '     Running unittests src/lib.rs (target/debug/deps/sample-0123456789abcdef)'
echo 'running 1 test'
passed=1 failed=0
echo 'test other ... ok'
for n in $(sed -n 's/.*fn is_\\([0-9]\\).*/\\1/p' src/lib.rs); do
  if grep -q "{ $n }" src/lib.rs; then passed=$((passed + 1)) word=ok; else failed=$((failed + 1)) word=FAILED; fi
  echo "test tests::is_$n ... $word"
done
echo "test result: done. $passed passed; $failed failed; 0 ignored"
exit $failed
`;
  const source = (value, ...tests) => {
    const module = `\n#[cfg(test)]\nmod tests {\n${tests.map((name) => `    #[test]\n    fn ${name}() {}\n`).join('')}}\n`;
    return { 'src/lib.rs': `pub fn number() -> u8 { ${value} }\n${tests.length ? module : ''}` };
  };
  const files = { ...settings({ check: 'sh check.sh' }), 'check.sh': CARGO };

  test.for([
    ['a new test module', source(1)],
    ['a test in its test module', source(1, 'helper')],
  ] as const)('holds no fix if it only gains %s', async ([, base], { expect }) => {
    const { text, lists, cost } = await verified({ ...files, ...base }, source(1, 'helper', 'is_1'), 'Add a test');
    expect([lists, cost?.runs]).toEqual([{ added: ['is_1'] }, 2]);
    expect(text).not.toMatch(/without the fix|behaves differently/);
  });

  test('holds a fix if its code changes too', async ({ expect }) => {
    const { text } = await verified({ ...files, ...source(1) }, source(2, 'is_2'), 'Fix the number');
    expect(text).toMatch(/These tests fail without the fix.*is_2/);
  });
});

test.concurrent('a check that times out on both sides runs once on each, and does not blame the change', async ({
  expect,
}) => {
  const { verdict, cost } = await verified(
    { ...GREETER, ...settings({ check: 'sleep 30', check_timeout: '1s' }) },
    RUDE,
  );
  expect([verdict, cost?.runs]).toEqual(['unchecked', 2]);
});

describe.concurrent('the command', () => {
  test('sees uncommitted files, and writes nothing to the repository', async ({ expect }) => {
    const { folder, write, verify } = await repositoryWith(GREETER);
    write({ 'greet.js': null, 'greet.js.d/a': '', 'new.test.js': nodeSuite("test('new', () => {});") });
    const listing = async () => (await execa('find', [folder, '-type', 'f', '-printf', '%p %s\\n'])).stdout;
    const before = await listing();
    expect(await verify()).toMatchObject({ uncommitted: true, lists: { broken: ['greets'], added: ['new'] } });
    expect(await listing()).toBe(before);
  });

  test('names the cause of bad input, and the next step', async ({ expect }) => {
    const { folder, git, commit, verify } = await repositoryWith(GREETER);
    await expect(verify()).rejects.toThrow(/^There is no change: .* --base\.$/);
    await expect(verify({ base: '--all' })).rejects.toThrow(/^--base --all names no commit.* fetch it first\.$/);
    await expect(verify({ folder: scratchFolder() })).rejects.toThrow(/not a git repository/);
    await commit(RUDE);
    const shallow = scratchFolder();
    await git('clone', '-q', '--depth=1', '--no-single-branch', `file://${folder}`, shallow);
    await expect(verify({ folder: shallow, base: 'origin/main' })).rejects.toThrow(
      /shallow: run "git fetch --unshallow"/,
    );
    await git('checkout', '-q', '--orphan', 'apart');
    await commit({});
    await expect(verify()).rejects.toThrow(/shares no history with main/);
  });
});

describe.concurrent('a linter', () => {
  const LINTED = { ...GREETER, ...settings({ lint: '! grep -Hn TODO *.js' }), 'old.js': '// TODO\n' };
  test.for([
    ['a new finding', LINTED, { 'new.js': '// TODO\n' }, 'failed', 'failed'],
    ['only an old finding', LINTED, { 'old.js': '\n// TODO\n' }, 'passed', 'alreadyFailing'],
    ['a moved finding', LINTED, { 'old.js': null, 'moved.js': '// TODO\n' }, 'passed', 'alreadyFailing'],
    [
      'a program that the change removes',
      { ...GREETER, ...settings({ lint: 'bash style.sh' }), 'style.sh': 'true\n' },
      { 'style.sh': null },
      'failed',
      'failed',
    ],
    ['no program', { ...GREETER, ...settings({ lint: 'no-such-linter' }) }, { 'new.js': '' }, 'passed', 'notRun'],
  ] as const)('with %s', async ([, files, change, verdict, list], { expect }) => {
    const result = await verified(files, change);
    expect([result.verdict, result.evidence.findings.lint[list].length]).toEqual([verdict, 1]);
  });
});

describe.concurrent('in a workspace', () => {
  const member = (name, source) => ({
    [`packages/${name}/package.json`]: JSON.stringify({ name }),
    [`packages/${name}/index.js`]: exporting(source),
    [`packages/${name}/a.test.js`]: nodeSuite(says(name, 'index.js', 1)),
  });
  const WORKSPACE = {
    ...settings({ unnoticed_timeout: '0s' }),
    'package.json': JSON.stringify({ workspaces: ['packages/*'] }),
    ...member('core', 1),
    ...member('web', "require('../core')"),
    ...member('cli', 1),
  };

  test("a member that nothing changed can affect keeps the base's passes", async ({ expect }) => {
    const { verdict, lists, evidence } = await verified(WORKSPACE, { 'packages/core/index.js': exporting('2 - 1') });
    expect([verdict, lists, evidence.findings.unaffected]).toEqual(['passed', {}, ['packages/cli']]);
    expect([evidence.findings.counts.change.passed, /(Subtest:|✔) cli/.test(evidence.change.output)]).toEqual([
      3,
      false,
    ]);
  });

  test('a member that uses the changed one runs, though it declares no dependency', async ({ expect }) => {
    const change = { ...member('core', 2), 'packages/core/a.test.js': nodeSuite(says('core', 'index.js', 2)) };
    expect((await verified(WORKSPACE, change)).lists.broken).toEqual(['web']);
  });

  test('a member that uses the changed one through shared code runs', async ({ expect }) => {
    const files = {
      ...WORKSPACE,
      'shared/all.js': exporting("require('../packages/core')"),
      ...member('web', "require('../../shared/all.js')"),
    };
    const change = { ...member('core', 2), 'packages/core/a.test.js': nodeSuite(says('core', 'index.js', 2)) };
    expect((await verified(files, change)).lists.broken).toEqual(['web']);
  });

  test('the whole check runs if it has no test of an affected member', async ({ expect }) => {
    const files = { ...WORKSPACE, ...settings({ check: 'cd packages/core && node --test', unnoticed_timeout: '0s' }) };
    const { lists, evidence } = await verified(files, { 'packages/cli/index.js': exporting('2 - 1') });
    expect([lists, evidence.findings.unaffected]).toEqual([{}, undefined]);
  });

  test.for([
    ['', 'passed'],
    [' && node --test packages/web/a.test.js', 'failed'],
  ])('an old failure in one part stops only that part: "%s"', async ([rest, verdict], { expect }) => {
    const parts = [`node --test packages/core/a.test.js${rest}`, 'node --test packages/cli/a.test.js'];
    const check = independently(parts.map((part) => [part]));
    const files = { ...WORKSPACE, ...settings({ check, unnoticed_timeout: '0s' }), ...member('core', 2) };
    const result = await verified(files, { 'packages/cli/index.js': exporting('2 - 1') });
    expect([result.verdict, result.evidence.findings.counts.change.passed]).toEqual([verdict, 1]);
  });
});

test.for([
  ['TODO\nFIXME\n', '', 'passed'],
  ['FIXME\n', '// TODO\n', 'needs_attention'],
])(
  "a change that moves a linter's rules to a file with %j and adds %j is %s",
  async ([rules, added, verdict], { expect }) => {
    const lint = 'cat "$(cat .eslintrc)" > /tmp/words && ! grep -f /tmp/words greet.js';
    const files = { ...GREETER, ...settings({ lint }), '.eslintrc': 'old.txt', 'old.txt': 'TODO\n' };
    const moved = { '.eslintrc': 'new.txt', 'old.txt': null, 'new.txt': rules };
    expect((await verified(files, { ...moved, 'greet.js': exporting("'hello'") + added })).verdict).toBe(verdict);
  },
);

test("a change that passes only by loosening a linter's settings needs attention", async ({ expect }) => {
  const files = { ...GREETER, ...settings({ lint: '! grep -f .eslintrc greet.js' }), '.eslintrc': 'TODO\nFIXME\n' };
  const result = await verified(files, { 'greet.js': `${exporting("'hello'")}// TODO\n`, '.eslintrc': 'FIXME\n' });
  expect([result.verdict, result.text]).toEqual([
    'needs_attention',
    expect.stringContaining('Checks dropped or loosened'),
  ]);
});
