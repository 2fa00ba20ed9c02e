// Combines a check's results with those of a rerun, to tell flaky tests from broken ones.
import type { CheckRun } from '../reports/check-run.ts';
import { hasFailed, type TestResult, type TestRun } from '../reports/results.ts';
import { testsOf } from './compare.ts';
import { pairTests } from './pairing.ts';
import { isolatesFiles } from './selection.ts';

const asFlaky = ({ message: _, ...test }: TestResult): TestResult => ({ ...test, status: 'passed', isFlaky: true });

function withTests(run: TestRun, tests: TestResult[]): TestRun {
  const failures = (list: TestResult[]): number =>
    list.filter((test) => hasFailed(test) && !test.isListedOnlyOnFailure).length;
  const cleared = failures(run.tests) - failures(tests);
  const { passed, failed, skipped } = run.counts;
  return { ...run, tests, counts: { passed: passed + cleared, failed: failed - cleared, skipped } };
}

/**
 * Returns the first run, updated with `second`, a rerun of the tests in `concerned`. Returns undefined if a full rerun
 * is needed, because a test that passes alone may fail after another test has run.
 */
export function afterPartialRerun<Run extends CheckRun>(
  first: Run,
  concerned: TestResult[],
  second: CheckRun,
): Run | undefined {
  const again = new Map([...pairTests(concerned, testsOf(second)).baseOf].map(([now, before]) => [before, now]));
  const differing = new Set(concerned.filter((test) => again.get(test)?.status !== test.status));
  if (!differing.size) return first;

  const haveAllRecovered = [...differing].every((test) => hasFailed(test) && again.get(test)?.status === 'passed');
  const stillFailing = testsOf(second).filter(hasFailed);
  const isExplained = second.record.exitCode === 0 || stillFailing.length > 0;
  const hasNewFailure = stillFailing.length > concerned.filter(hasFailed).length - differing.size;
  const areComplete = first.tests?.isComplete && second.tests?.isComplete && !first.stop?.notRun.length;
  if (!first.tests || !isolatesFiles(first) || !haveAllRecovered || !isExplained || hasNewFailure || !areComplete)
    return undefined;
  const tests = first.tests.tests.map((test) => (differing.has(test) ? asFlaky(test) : test));
  return { ...first, record: second.record, stop: second.stop, tests: withTests(first.tests, tests) };
}

/**
 * Combines the change's first run with a full rerun. A test that failed in one is flaky only if it passed in the other.
 * A pass from a cached run does not count.
 */
export function afterWholeRerun<Run extends CheckRun>(first: CheckRun, second: Run, isFirstStored: boolean): Run {
  if (!second.tests) return first.tests ? { ...second, tests: { ...first.tests, isComplete: false } } : second;
  const { baseOf, gone } = pairTests(testsOf(first), second.tests.tests);
  const tests = second.tests.tests.map((test) => {
    const before = baseOf.get(test);
    if (before?.status === 'failed') return test.status === 'passed' ? asFlaky(test) : before;
    return hasFailed(test) && before?.status === 'passed' && !isFirstStored ? asFlaky(test) : test;
  });
  const { isComplete } = second.tests;
  const unseen = gone.filter((test) => hasFailed(test) && !(test.isListedOnlyOnFailure && isComplete));
  const settled = withTests(second.tests, [...tests, ...unseen]);
  const failedOnlyByChance = second.tests.tests.some(hasFailed) && !settled.tests.some(hasFailed);
  if (!failedOnlyByChance || !isComplete || second.stop?.notRun.length) return { ...second, tests: settled };
  return { ...second, tests: settled, stop: undefined, record: { ...second.record, exitCode: 0 } };
}
