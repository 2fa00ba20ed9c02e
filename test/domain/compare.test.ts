import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareRuns } from '../../src/domain/evidence/compare.ts';
import { SourceFile } from '../../src/domain/evidence/declarations.ts';
import { afterPartialRerun, afterWholeRerun } from '../../src/domain/evidence/rerun.ts';
import { whyUnchecked } from '../../src/domain/evidence/verdict.ts';
import { combineReports } from '../../src/domain/reports/report.ts';

const STATUSES = { '+': 'passed', '-': 'failed', '?': 'skipped' };

function runOf(tests, { runner = 'TAP', problem = undefined, exitCode = undefined, ...more } = {}) {
  const record = {
    command: 'test',
    output: '',
    exitCode: exitCode ?? Number(tests.some(({ status }) => status === 'failed')),
  };
  return { record, tests: combineReports([{ runner, tests, problem }]), ...more };
}

/** "+a -b ?c" is a run in which a passed, b failed and c was skipped. */
const run = (written: string, options = {}) =>
  runOf(
    written.split(' ').flatMap((word) => (word ? [{ name: word.slice(1), status: STATUSES[word[0]] }] : [])),
    options,
  );

function compared(base, change, sources?) {
  const { lists, reason } = compareRuns(base, change, sources);
  const names = Object.entries(lists).map(([list, tests]) => [list, tests.map(({ name }) => name)]);
  return { ...Object.fromEntries(names), reason, isPassed: !reason };
}
const compareWithRerun = (base, first, second) => compared(base, afterWholeRerun(first, second, false));

test('each test goes in its list', () => {
  expect(compared(run('+a -b -c +d +e +f'), run('-a -b +c ?e +f +g -h ?i'))).toEqual({
    ...{ broken: ['a', 'h'], already_failing: ['b'], fixed: ['c'], added: ['g', 'h'], removed: ['d'] },
    ...{ skipped: ['e', 'i'], skippedHere: [], flaky: [] },
    ...{ isPassed: false, reason: '2 tests fail that did not fail on the base.' },
  });
});

const stopAt = (command: string, ...notRun: string[]) => ({ stop: { command, notRun } });

test.for([
  ['no tests and exit code 0', run('', { exitCode: 1 }), run('')],
  ['a failure that the base has too', run('-a -b'), run('-a +b')],
  ['a renamed test beside one that already fails', run('-a +b'), run('-a +c')],
  [
    "Mocha's exit code with one failure fewer",
    run('-a -b', { runner: 'Mocha', exitCode: 2 }),
    run('-a +b', { runner: 'Mocha' }),
  ],
  ['a base that crashed', run('-a', { problem: 'crashed' }), run('+a +b')],
] as const)('passes with %s', ([, base, change]) => expect(compared(base, change).isPassed).toBe(true));

test.for([
  [/no test was recognised/, run('', { exitCode: 1 }), run('', { exitCode: 1 })],
  [/incomplete/, run('-a', { problem: 'crashed' }), run('-a', { problem: 'crashed' })],
  [/incomplete/, run('+a +b'), run('+a', { problem: 'crashed' })],
  [/though no test failed/, run('-a'), run('+a', { exitCode: 1 })],
  [/exited with 2, and with 1/, run('-a'), run('-a', { exitCode: 2 })],
  [/did not run: lint/, run('-a', stopAt('test', 'lint')), run('-a', stopAt('test', 'lint'))],
  [/a different command/, run('-a', stopAt('test', 'lint')), run('-a', stopAt('lint'))],
  [/fewer tests/, run('-a +b'), run('-a')],
  [/1 test fails/, run('+a'), run('-a', { exitCode: 0 })],
  [/1 test fails/, run('-a +a'), run('+a -a')],
  [/1 test fails/, run('?a -b'), run('-a -b')],
] as const)('fails with %s', ([reason, base, change]) => {
  expect(compared(base, change)).toMatchObject({ isPassed: false, reason: expect.stringMatching(reason) });
});

test('a run that crashed shows no test to be added or removed', () => {
  const crashed = run('-a', { problem: 'crashed' });
  expect(compared(crashed, run('+a +b')).added).toEqual([]);
  expect(compared(run('+a +b'), crashed).removed).toEqual([]);
});

test.for([
  ['+a +b', { flaky: ['a'], broken: [], isPassed: true }],
  ['-a +b', { flaky: [], broken: ['a'], isPassed: false }],
  ['?a +b', { flaky: [], broken: ['a'], isPassed: false }],
  ['+b', { flaky: [], broken: ['a'], isPassed: false }],
  ['+a -b', { flaky: ['a', 'b'], broken: [], isPassed: true }],
  ['+a +b -c', { flaky: ['a'], broken: ['c'], isPassed: false }],
] as const)('a second run of "%s"', ([second, expected]) => {
  expect(compareWithRerun(run('+a +b'), run('-a +b'), run(second))).toMatchObject(expected);
});

describe('for any runs', () => {
  const word = fc.tuple(fc.constantFrom('+', '-', '?'), fc.constantFrom('a', 'b', 'c')).map((parts) => parts.join(''));
  const anyRun = fc
    .record({
      words: fc.array(word, { maxLength: 4 }),
      exitCode: fc.constantFrom(0, 1, 1, 2),
      problem: fc.constantFrom(undefined, undefined, 'crashed'),
      stop: fc.constantFrom(undefined, stopAt('test').stop, stopAt('test', 'lint').stop),
    })
    .map(({ words, ...more }) => ({ words, ...run(words.join(' '), more) }));
  const failuresOf = ({ words }, name: string) => words.filter((each) => each === `-${name}`).length;
  const many = { numRuns: 5000 };

  test('no new failure is excused', () => {
    fc.assert(
      fc.property(anyRun, anyRun, (base, change) => {
        const { broken, isPassed } = compared(base, change);
        for (const name of 'abc') {
          const isRetry =
            change.record.exitCode === 0 && change.words.findLast((each) => each[1] === name) === `+${name}`;
          if (failuresOf(change, name) > failuresOf(base, name) && !isRetry)
            expect([broken.includes(name), isPassed]).toEqual([true, false]);
        }
      }),
      many,
    );
  });

  test('a failing check is accepted only if its results are complete and it fails as the base does', () => {
    fc.assert(
      fc.property(anyRun, anyRun, (base, change) => {
        const { already_failing, isPassed } = compared(base, change);
        if (!isPassed || change.record.exitCode === 0) return;
        expect([change.record.exitCode, change.tests?.isComplete, change.stop?.notRun ?? []]).toEqual([
          base.record.exitCode,
          true,
          [],
        ]);
        expect(already_failing).not.toEqual([]);
        expect(change.words.length).toBeGreaterThanOrEqual(base.words.length);
      }),
      many,
    );
  });

  test('comparing a run with itself finds no difference', () => {
    fc.assert(
      fc.property(anyRun, (same) => {
        expect(compared(same, same)).toMatchObject({ broken: [], fixed: [], added: [], removed: [], skipped: [] });
      }),
    );
  });

  test('a rerun marks a test as flaky only if the test passed in it', () => {
    fc.assert(
      fc.property(anyRun, anyRun, anyRun, (base, first, second) => {
        const { broken, flaky, isPassed } = compareWithRerun(base, first, second);
        for (const name of compared(base, first).broken)
          if (!second.words.includes(`+${name}`) && failuresOf(base, name) === 0 && !first.words.includes(`+${name}`))
            expect([broken.includes(name), isPassed]).toEqual([true, false]);
        for (const name of flaky) expect([...first.words, ...second.words]).toContain(`+${name}`);
      }),
      many,
    );
  });
});

describe('matching tests between base and change', () => {
  const testOf = (name, message?) => ({
    name,
    file: name.split(/ > |::/)[0],
    status: message ? 'failed' : 'passed',
    message,
  });
  const sourcesOf = (files) => new Map(Object.entries(files).map(([path, text]) => [path, new SourceFile(text)]));
  const NOTHING = { broken: [], removed: [], fixed: [], isPassed: true };

  test.for([
    ['in another file', 'a.js > sums > adds', 'b.js > sums > adds'],
    ['in another class', 'a.py::Old::test_adds', 'a.py::New::test_adds'],
    [
      'with a random id',
      'a.js > makes 0b1c9f3e-8d2a-4c55-9e01-3f2a1b4c5d6e',
      'a.js > makes 7aa0c2de-1b3f-4e6a-8c9d-0f1e2d3c4b5a',
    ],
    ['on another day', 'a.py::test_parses[2026-12-24 10:00:01]', 'a.py::test_parses[2026-12-25 09:12:44]'],
    ['with a computed title', 'a.js > greets Ann', 'a.js > greets Bob'],
  ])('matches %s, whether it passes or fails', ([, before, after]) => {
    for (const message of [undefined, 'E  assert 1 == 2'])
      expect(compared(runOf([testOf(before, message)]), runOf([testOf(after, message)]))).toMatchObject({
        ...NOTHING,
        added: [],
      });
  });

  test('matches a renamed failing test only if it fails in the same way', () => {
    const [base, change] = [testOf('a.js > adds', 'no database'), testOf('b.js > adds', 'sum was -1')];
    expect(compared(runOf([base]), runOf([change])).broken).toEqual(['b.js > adds']);
  });

  test('matches a test after a row is inserted before it', () => {
    const rows = (...messages) => runOf(messages.map((message, at) => testOf(`a.py::test_sum[case${at}]`, message)));
    expect(compared(rows('', 'E old', ''), rows('', '', 'E old', ''))).toMatchObject(NOTHING);
    expect(compared(rows('', 'E old', ''), rows('', 'E new', 'E old', '')).broken).toEqual(['a.py::test_sum[case1]']);
  });

  test('matches a renamed test only if its body is unchanged', () => {
    const file = (title, body) => ({ 'a.js': `it('${title}', () => {\n  ${body};\n});\n` });
    const outcome = (body) =>
      compared(runOf([testOf('a.js > adds')]), runOf([testOf('a.js > sums')]), {
        base: sourcesOf(file('adds', 'assert.equal(add(2, 3), 5)')),
        change: sourcesOf(file('sums', body)),
      });
    expect(outcome('assert.equal(add(2, 3), 5)')).toMatchObject({ removed: [], added: [] });
    expect(outcome('assert.ok(true)')).toMatchObject({ removed: ['a.js > adds'], added: ['a.js > sums'] });
  });

  test('gives the same verdict when tests are moved or reordered', () => {
    const outcome = fc.constantFrom('passed', 'failed', 'skipped');
    const row = fc.record({
      before: outcome,
      after: outcome,
      file: fc.constantFrom('a.js', 'b.js', 'c.js'),
      place: fc.nat(),
    });
    const resultOf = (file, at, status) => ({
      name: `${file} > case ${'abcdef'[at]}`,
      file,
      status,
      message: `fault ${at}`,
    });
    fc.assert(
      fc.property(fc.array(row, { minLength: 1, maxLength: 6 }), (rows) => {
        const base = runOf(rows.map(({ before }, at) => resultOf('a.js', at, before)));
        const inPlace = runOf(rows.map(({ after }, at) => resultOf('a.js', at, after)));
        const moved = rows.map(({ after, file, place }, at) => ({ ...resultOf(file, at, after), place }));
        const sizes = (change) =>
          Object.values(compared(base, change)).map((list) => (Array.isArray(list) ? list.length : list));
        expect(sizes(runOf(moved.sort((one, other) => one.place - other.place)))).toEqual(sizes(inPlace));
      }),
    );
  });

  test('does not flag a new test that is skipped conditionally', () => {
    const skipped = (decorator) =>
      compared(run('+a'), runOf([testOf('a'), { ...testOf('a.py::test_new'), status: 'skipped' }]), {
        base: new Map(),
        change: sourcesOf({ 'a.py': `${decorator}\ndef test_new():\n    pass\n` }),
      });
    expect(skipped('@pytest.mark.skipif(\n    not WIN, reason="Windows"\n)')).toMatchObject({ skipped: [], added: [] });
    expect(skipped('@pytest.mark.skip')).toMatchObject({ skipped: ['a.py::test_new'], added: [] });
  });
});

test('a retry that the runner reports is flaky, and a second test of the same name is not', () => {
  expect(compared(run('+a'), run('-a +a', { exitCode: 0 }))).toMatchObject({
    flaky: ['a'],
    broken: [],
    isPassed: true,
  });
  expect(compared(run('+a +a'), run('-a +a', { exitCode: 0 }))).toMatchObject({ broken: ['a'] });
});

test('a test that passes alone counts as flaky only if the runner isolates each file', () => {
  const settled = (runner) => {
    const first = run('-a +b', { runner });
    return afterPartialRerun(first, first.tests.tests.slice(0, 1), run('+a', { runner }));
  };
  expect(compared(run('+a +b'), settled('Jest'))).toMatchObject({ flaky: ['a'], isPassed: true });
  expect(settled('pytest')).toBeUndefined();
});

test.for([
  [/No test passes/, run('-a -b'), run('-a -b')],
  [/No test passes/, run('?a'), run('?a')],
  [/check_timeout/, run('+a', { exitCode: 137 }), run('+a', { exitCode: 137 })],
  [/service/, run('+a -b', { failedService: 'down' }), run('+a -b', { failedService: 'down' })],
  [/setup/, run('', { exitCode: 1, failedSetup: {} }), run('', { exitCode: 1, failedSetup: {} })],
  [/no test was recognised/, run('', { exitCode: 1 }), run('', { exitCode: 2 })],
] as const)('a change is unchecked with %s', ([why, base, change]) => {
  expect(whyUnchecked(base, change, { isCheckWritten: false, breaksTest: false })).toMatch(why);
});

test('a configured check that fails on base and change with no recognised test is a failure', () => {
  const red = run('', { exitCode: 1 });
  expect(whyUnchecked(red, red, { isCheckWritten: true, breaksTest: false })).toBeUndefined();
});
