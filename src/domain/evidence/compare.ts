import type { CheckRun } from '../reports/check-run.ts';
import { countTests, hasFailed, type TestResult, type TestRun, totalOf } from '../reports/results.ts';
import { skipsOnCondition, sourceOf } from './declarations.ts';
import { NO_SOURCES, type Pairing, pairTests } from './pairing.ts';
import { failureOf, functionOf } from './test-names.ts';

type Lists = Record<
  'broken' | 'flaky' | 'already_failing' | 'fixed' | 'added' | 'removed' | 'skipped' | 'skippedHere',
  TestResult[]
>;

export interface Comparison extends Pairing {
  /**
   * `removed` holds tests of the base, and the other lists tests of the change. `skippedHere` holds new tests that are
   * skipped only on some machines.
   */
  lists: Lists;
  /** Why the check counts as failed, in a sentence. Missing if the change breaks nothing. */
  reason?: string;
}

export const testsOf = ({ tests }: CheckRun): TestResult[] => tests?.tests ?? [];

const MAY_RUN_TESTS = /test|spec|jest|mocha|tox|nox|make|mvn|gradle|\bta(?:p|pe)\b|\bava\b|\.sh\b/;

/** Returns true if the run's list of tests is complete, so that a test missing from it does not exist. */
export const listsAll = ({ record, tests, stop }: CheckRun): boolean =>
  tests ? tests.isComplete && !stop?.notRun.some((command) => MAY_RUN_TESTS.test(command)) : record.exitCode === 0;

/** Merges a runner's own retries: in a passing check, a test listed as failed and then as passed is one flaky test. */
function withoutRetries(run: CheckRun, other: TestResult[]): TestResult[] {
  const tests = testsOf(run);
  if (run.record.exitCode !== 0 || !tests.some(hasFailed)) return tests;
  const failed = new Set(tests.filter(hasFailed).map(({ name }) => name));
  const last = new Map(tests.filter(({ name }) => failed.has(name)).map((test) => [test.name, test]));
  // If a name passes more often in the other run, it belongs to several tests and this is not a retry.
  const surplus = new Map<string, number>();
  for (const [list, step] of [[tests, 1] as const, [other, -1] as const])
    for (const { name, status } of list) if (status === 'passed') surplus.set(name, (surplus.get(name) ?? 0) + step);
  const wasRetried = ({ name }: TestResult): boolean =>
    last.get(name)?.status === 'passed' && (surplus.get(name) ?? 0) >= 0;
  return tests.flatMap((test) => (!wasRetried(test) ? test : hasFailed(test) ? [] : { ...test, isFlaky: true }));
}

/** A renamed test counts as already failing only if it fails in the same way as on the base. */
const failedBefore = (before: TestResult | undefined, after: TestResult): boolean =>
  before?.status === 'failed' && (before.name === after.name || failureOf(before) === failureOf(after));

const unnamedFailuresIn = (run: TestRun | undefined): number =>
  run ? Math.max(0, run.counts.failed - run.tests.filter(hasFailed).length) : 0;

/** Says why exit code 0 cannot be trusted: the check may have swallowed a failure, or exited before its tests ended. */
function doubtAboutSuccess(base: CheckRun, { tests }: CheckRun): string | undefined {
  if (!tests || tests.isComplete) return undefined;
  if (unnamedFailuresIn(tests) > unnamedFailuresIn(base.tests))
    return 'The check exited with 0, but its runner counted tests that failed.';
  return base.tests?.isComplete ? `The results are incomplete. ${tests.problems.join(' ')}` : undefined;
}

/** Mocha's exit code is its number of failures, so a different exit code need not mean a different kind of failure. */
const exitsWithFailures = ({ record, tests }: CheckRun): boolean =>
  tests?.runners.join() === 'Mocha' && record.exitCode <= tests.tests.filter(isOrWasRed).length;

const isOrWasRed = (test: TestResult): boolean => hasFailed(test) || test.isFlaky === true;

function doubtAboutFailure(base: CheckRun, change: CheckRun, lists: Lists): string | undefined {
  const { record, tests, stop } = change;
  const { exitCode } = record;
  if (!tests) return `The check exited with ${exitCode}, and no test was recognised.`;
  if (!tests.isComplete) return `The check failed, and its results are incomplete. ${tests.problems.join(' ')}`;
  if (lists.already_failing.length === 0) return `The check exited with ${exitCode}, although no test failed.`;
  if (exitCode !== base.record.exitCode && !(exitsWithFailures(base) && exitsWithFailures(change)))
    return `The check exited with ${exitCode}, and with ${base.record.exitCode} on the base.`;
  if (stop?.notRun.length) return `The check stopped early, so this did not run: ${stop.notRun[0]}`;
  const stopsOf = (run: CheckRun): string[] => (run.stop?.command ?? '').split('\n');
  if (stopsOf(change).some((command) => !stopsOf(base).includes(command)))
    return 'The check failed at a different command than on the base.';
  if (base.tests && totalOf(countTests(tests.tests)) < totalOf(countTests(base.tests.tests))) {
    return 'The check failed, and collected fewer tests than on the base.';
  }
  return undefined;
}

function reasonOf(base: CheckRun, change: CheckRun, lists: Lists): string | undefined {
  const { size } = new Set(lists.broken.map(({ name }) => name));
  if (size > 0) return `${size === 1 ? '1 test fails' : `${size} tests fail`} that did not fail on the base.`;
  return (change.record.exitCode === 0 ? doubtAboutSuccess : doubtAboutFailure)(base, change, lists);
}

/** Compares a change's check with the base's, test by test. When in doubt, the check has failed. */
export function compareRuns(base: CheckRun, change: CheckRun, sources = NO_SOURCES): Comparison {
  const earlier = withoutRetries(base, testsOf(change));
  const later = withoutRetries(change, earlier);
  const pairing = pairTests(earlier, later, sources);
  const knowsAdded = listsAll(base);
  const skippedBefore = new Set(earlier.flatMap(({ name, status }) => (status === 'skipped' ? functionOf(name) : [])));
  const isForOtherMachines = (test: TestResult): boolean =>
    skippedBefore.has(functionOf(test.name)) || skipsOnCondition(sourceOf(test, sources.change));

  const lists: Lists = {
    ...{ broken: [], flaky: [], already_failing: [], fixed: [], added: [], skipped: [], skippedHere: [] },
    removed: listsAll(change) ? pairing.gone.filter((test) => !test.isListedOnlyOnFailure) : [],
  };
  for (const after of later) {
    const before = pairing.baseOf.get(after);
    const isNew = !before && knowsAdded && !after.isListedOnlyOnFailure;
    if (after.status === 'skipped') {
      if (isNew) lists[isForOtherMachines(after) ? 'skippedHere' : 'skipped'].push(after);
      else if (before && before.status !== 'skipped') lists.skipped.push(after);
      continue;
    }
    if (isNew) lists.added.push(after);
    if (hasFailed(after)) lists[failedBefore(before, after) ? 'already_failing' : 'broken'].push(after);
    else if (after.isFlaky) lists.flaky.push(after);
    else if (before?.status === 'failed') lists.fixed.push(after);
  }
  return { ...pairing, lists, reason: reasonOf(base, change, lists) };
}
