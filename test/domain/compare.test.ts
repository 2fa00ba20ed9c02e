import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareRuns, compareWithRerun } from '../../src/domain/reports/compare.ts';
import { combineReports } from '../../src/domain/reports/report.ts';

const STATUSES = { '+': 'passed', '-': 'failed', '?': 'skipped' };

/** "+a -b ?c" is a run in which a passed, b failed and c was skipped. */
function run(written: string, { runner = 'TAP', problem = undefined as string | undefined, ...more } = {}) {
  const tests = written
    .split(' ')
    .flatMap((word) => (word ? [{ name: word.slice(1), status: STATUSES[word[0]] }] : []));
  return { exitCode: written.includes('-') ? 1 : 0, tests: combineReports([{ runner, tests, problem }]), ...more };
}

test('each test goes in its list', () => {
  expect(compareRuns(run('+a -b -c +d +e +f'), run('-a -b +c ?e +f +g -h'))).toEqual({
    ...{ broken: ['a', 'h'], already_failing: ['b'], fixed: ['c'], added: ['g', 'h'], removed: ['d'], skipped: ['e'] },
    ...{ flaky: [], isPassed: false, reason: '2 tests fail that did not fail on the base.' },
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
] as const)('passes with %s', ([, base, change]) => expect(compareRuns(base, change).isPassed).toBe(true));

test.for([
  [/no test was recognised/, run('', { exitCode: 1 }), run('', { exitCode: 1 })],
  [/incomplete/, run('-a', { problem: 'crashed' }), run('-a', { problem: 'crashed' })],
  [/incomplete/, run('+a +b'), run('+a', { problem: 'crashed' })],
  [/though no test failed/, run('-a'), run('+a', { exitCode: 1 })],
  [/exited with 2, and with 1/, run('-a'), run('-a', { exitCode: 2 })],
  [/did not run: lint/, run('-a', stopAt('test', 'lint')), run('-a', stopAt('test', 'lint'))],
  [/another command/, run('-a', stopAt('test', 'lint')), run('-a', stopAt('lint'))],
  [/fewer tests/, run('-a +b'), run('-a')],
  [/1 test fails/, run('+a'), run('-a', { exitCode: 0 })],
  [/1 test fails/, run('-a +a'), run('+a -a')],
  [/1 test fails/, run('?a -b'), run('-a -b')],
] as const)('fails with %s', ([reason, base, change]) => {
  expect(compareRuns(base, change)).toMatchObject({ isPassed: false, reason: expect.stringMatching(reason) });
});

test('a run that crashed shows no test to be added or removed', () => {
  const crashed = run('-a', { problem: 'crashed' });
  expect(compareRuns(crashed, run('+a +b')).added).toEqual([]);
  expect(compareRuns(run('+a +b'), crashed).removed).toEqual([]);
});

test.for([
  ['+a +b', { flaky: ['a'], broken: [], isPassed: true }],
  ['-a +b', { flaky: [], broken: ['a'], isPassed: false }],
  ['?a +b', { flaky: [], broken: ['a'], isPassed: false }],
  ['+b', { flaky: [], broken: ['a'], isPassed: false }],
  ['+a -b', { flaky: ['a'], broken: ['b'], isPassed: false }],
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
        const { broken, isPassed } = compareRuns(base, change);
        for (const name of 'abc') {
          if (failuresOf(change, name) > failuresOf(base, name))
            expect([broken.includes(name), isPassed]).toEqual([true, false]);
        }
      }),
      many,
    );
  });

  test('a check that failed passes only when it is whole, and fails as the base does', () => {
    fc.assert(
      fc.property(anyRun, anyRun, (base, change) => {
        const { already_failing, isPassed } = compareRuns(base, change);
        if (!isPassed || change.exitCode === 0) return;
        expect([change.exitCode, change.tests?.isComplete, change.stop?.notRun ?? []]).toEqual([
          base.exitCode,
          true,
          [],
        ]);
        expect(already_failing).not.toEqual([]);
        expect(change.words.length).toBeGreaterThanOrEqual(base.words.length);
      }),
      many,
    );
  });

  test('a run differs from itself in nothing', () => {
    fc.assert(
      fc.property(anyRun, (same) => {
        expect(compareRuns(same, same)).toMatchObject({ broken: [], fixed: [], added: [], removed: [], skipped: [] });
      }),
    );
  });

  test('a second run clears only a test that it saw pass', () => {
    fc.assert(
      fc.property(anyRun, anyRun, anyRun, (base, first, second) => {
        const { broken, flaky, isPassed } = compareWithRerun(base, first, second);
        for (const name of compareRuns(base, first).broken)
          expect(broken.includes(name)).not.toBe(flaky.includes(name));
        for (const name of flaky) expect(second.words).toContain(`+${name}`);
        if (isPassed) expect(compareRuns(base, second).isPassed).toBe(true);
      }),
      many,
    );
  });
});
