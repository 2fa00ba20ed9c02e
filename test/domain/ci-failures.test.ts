import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newFailures, readJobFailures } from '../../src/domain/thread/ci-failures.ts';

const job = (output, step = 'npm test') =>
  [
    ...['##[group]Run actions/checkout@v5', '##[endgroup]', `error: noise of ${output.length} ${step}`],
    ...[`##[group]Run ${step}`, `${step} || echo failed`, 'shell: /usr/bin/bash -e {0}', '##[endgroup]'],
    ...output.split('\n'),
    ...['##[error]Process completed with exit code 1.', 'Post job cleanup.'],
  ]
    .map((line) => `2026-12-21T10:00:00.0000000Z ${line}\r\n`)
    .join('');
const added = (own, ...bases) => newFailures(readJobFailures(own), bases.map(readJobFailures));
const each = (names, line) => names.map(line).join('\n');

/** Each runner's output when these tests fail. `run` stands for what differs between two runs. */
const RUNNERS = {
  TAP: (names, run) =>
    `TAP version 13\n${each(names, (name, index) => `not ok ${index + 1} - ${name}\n# error ${run}`)}\n1..${names.length}`,
  'node:test': (names, run) =>
    `${each(names, (name) => `✖ ${name} (1.${run.length}ms)\n  Error: ${run}`)}\nℹ tests ${names.length}\nℹ suites 0\nℹ pass 0\nℹ fail ${names.length}`,
  Jest: (names, run) =>
    `${each(names, (name) => `  ● suite › ${name}\n\n    Error: ${run}`)}\nTests:       ${names.length} failed, ${names.length} total`,
  Vitest: (names, run) =>
    `${each(names, (name) => ` FAIL  a.test.ts > ${name}\nError: ${run}`)}\n      Tests  ${names.length} failed (${names.length})`,
  pytest: (names, run) =>
    `${each(names, (name) => `FAILED a.py::${name} - Error: ${run}`)}\n=== ${names.length} failed in 0.${run.length}s ===`,
  unittest: (names, run) =>
    `${each(names, (name) => `FAIL: ${name} (a.T)\nAssertionError: ${run}`)}\nRan ${names.length} tests in 0.1s\n\nFAILED (failures=${names.length})`,
  Go: (names, run) =>
    `${each(names, (name) => `--- FAIL: Test${name} (0.0${run.length}s)`)}\nFAIL\nFAIL\texample.com/a\t0.${run.length}s\nFAIL`,
};

test.for(Object.keys(RUNNERS))(
  'in the log of %s, only tests that do not fail on the base are new failures',
  (runner) => {
    const names = fc.uniqueArray(
      fc.nat(9).map((number) => `case_${number}`),
      { minLength: 1 },
    );
    fc.assert(
      fc.property(names, names, (own, base) => {
        const found = added(job(RUNNERS[runner](own, 'one')), job(RUNNERS[runner](base, 'another')));
        expect([...new Set(found.map((line) => line.match(/case_\d/)?.[0]))]).toEqual(
          own.filter((name) => !base.includes(name)),
        );
      }),
    );
  },
);

test.for([
  [
    'times',
    'Error: timed out after 1m30.5s at 2026-01-02T03:04:05Z',
    'Error: timed out after 59 s at 2026-02-02T13:14:15Z',
  ],
  ['paths', 'error: /home/runner/work/a/b.c and /tmp/tmpab/x', 'error: /opt/build/b.c and /tmp/tmpcd/y'],
  ['line numbers', 'a.ts(3,1): error TS2345: wrong', 'a.ts(14,12): error TS2345: wrong'],
  ['ids', 'fatal: no object 3f9a1c7e', 'fatal: no object 99bd0e12'],
  ['a new test that passes', '✓ reports an error\nerror: old', 'error: old'],
  ['totals', 'error: old\n1 failed, 2 passed, 1 skipped', 'error: old\n1 failed, 2 passed'],
])('a difference in %s is not a new failure', ([, own, base]) => expect(added(job(own), job(base))).toEqual([]));

test.for([
  ['another rule', 'a.ts(3,1): error TS2322: x', 'a.ts(3,1): error TS2345: x', 'a.ts(3,1): error TS2322: x'],
  ['another file', 'b.py:1:1: E501 long', 'a.py:1:1: E501 long', 'b.py:1:1: E501 long'],
  [
    'the same error once more',
    'a.py:1:1: E501 long\na.py:9:1: E501 long',
    'a.py:1:1: E501 long',
    'a.py:9:1: E501 long',
  ],
  ['other last words', 'no .lintrc', 'no network', 'no .lintrc'],
  [
    'a higher total',
    '3 runs, 3 assertions, 2 failures, 0 errors, 0 skips',
    '3 runs, 3 assertions, 1 failures, 0 errors, 0 skips',
    'Tests that fail: 2, against 1 on the base',
  ],
])('%s is a new failure', ([, own, base, line]) => expect(added(job(own), job(base))).toEqual([line]));

test('a failure in another step is new', () => {
  expect(added(job('error: no', 'npm run build'), job('error: no'))).toEqual(['The step: npm run build']);
});

test('a failure that either commit of the base has is not new', () => {
  expect(added(job('error: a\nerror: b'), job('error: a'), job('error: b'))).toEqual([]);
});

test('a check summary is compared like a log, and an empty one gives no failures', () => {
  expect(added('Build #12 failed: https://ci.test/12', 'Build #9 failed: https://ci.test/9')).toEqual([]);
  expect(readJobFailures(' \n')).toBeUndefined();
});
