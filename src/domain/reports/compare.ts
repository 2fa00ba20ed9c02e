import { countTests, type ScriptStop, type TestResult, type TestRun, type TestStatus, totalOf } from './results.ts';

/** One run of a check, as far as a comparison needs it. */
export interface CheckOutcome {
  exitCode: number;
  tests: TestRun | undefined;
  /** Given for a check that failed. */
  stop?: ScriptStop;
}

/** Each list holds the names of tests. */
export interface Comparison {
  broken: string[];
  flaky: string[];
  already_failing: string[];
  fixed: string[];
  added: string[];
  removed: string[];
  skipped: string[];
  /** The change breaks nothing. */
  isPassed: boolean;
  /** Why the check counts as failed, in a sentence. */
  reason?: string;
}

type Lists = Omit<Comparison, 'isPassed' | 'reason'>;

const byName = (run: TestRun | undefined): Map<string, TestResult> => {
  const tests = new Map<string, TestResult>();
  for (const test of run?.tests ?? []) tests.set(test.name, test);
  return tests;
};
const statusesOf = (test: TestResult): TestStatus[] => test.duplicates ?? [test.status];
const countOf = (test: TestResult, status: TestStatus): number => statusesOf(test).filter((s) => s === status).length;

/** Tests that share a name can be told apart only by their order, and only while their number stays the same. */
function failedBefore(before: TestResult | undefined, after: TestResult): boolean {
  if (before?.status !== 'failed') return false;
  const earlier = statusesOf(before);
  const later = statusesOf(after);
  return (
    earlier.length === later.length && later.every((status, at) => status !== 'failed' || earlier[at] === 'failed')
  );
}

const MAY_RUN_TESTS = /test|spec|jest|mocha|tox|nox|make|mvn|gradle|\bta(?:p|pe)\b|\bava\b|\.sh\b/;

/** Whether a test that is not in the list is known not to exist. */
export const listsAll = ({ exitCode, tests, stop }: CheckOutcome): boolean =>
  tests ? tests.isComplete && !stop?.notRun.some((command) => MAY_RUN_TESTS.test(command)) : exitCode === 0;

function listsOf(base: CheckOutcome, change: CheckOutcome): Lists {
  const lists: Lists = { broken: [], flaky: [], already_failing: [], fixed: [], added: [], removed: [], skipped: [] };
  const earlier = byName(base.tests);
  let matched = 0;
  const baseListsAll = listsAll(base);
  const changeListsAll = listsAll(change);
  for (const after of change.tests?.tests ?? []) {
    const { name } = after;
    const before = earlier.get(name);
    if (before) matched++;
    if (after.status === 'failed') lists[failedBefore(before, after) ? 'already_failing' : 'broken'].push(name);
    if (!before) {
      if (baseListsAll && !after.isListedOnlyOnFailure) lists.added.push(name);
      continue;
    }
    if (!before.duplicates && !after.duplicates && before.status === after.status) continue;
    const isSkipped = countOf(after, 'skipped') > countOf(before, 'skipped');
    const isRemoved = statusesOf(after).length < statusesOf(before).length;
    if (isSkipped) lists.skipped.push(name);
    if (isRemoved && changeListsAll) lists.removed.push(name);
    if (before.status === 'failed' && after.status === 'passed' && !isSkipped && !isRemoved) lists.fixed.push(name);
  }
  if (!changeListsAll || matched === earlier.size) return lists;
  const later = byName(change.tests);
  for (const { name, isListedOnlyOnFailure } of earlier.values()) {
    if (!later.has(name) && !isListedOnlyOnFailure) lists.removed.push(name);
  }
  return lists;
}

const unnamedFailuresIn = (run: TestRun | undefined): number =>
  run ? Math.max(0, run.counts.failed - run.tests.filter(({ status }) => status === 'failed').length) : 0;

/** A check that exits with 0 may still have swallowed a failure, or have left before its tests were over. */
function doubtAboutSuccess(base: CheckOutcome, { tests }: CheckOutcome): string | undefined {
  if (!tests || tests.isComplete) return undefined;
  if (unnamedFailuresIn(tests) > unnamedFailuresIn(base.tests))
    return 'The check exited with 0, but its runner counted tests that failed.';
  return base.tests?.isComplete ? `The results are incomplete. ${tests.problems.join(' ')}` : undefined;
}

/** Mocha exits with its number of failures, so fixing one of two changes the code and nothing else. */
const exitsWithFailures = ({ exitCode, tests }: CheckOutcome): boolean =>
  tests?.runners.join() === 'Mocha' && exitCode === tests.counts.failed;

function doubtAboutFailure(base: CheckOutcome, change: CheckOutcome, lists: Lists): string | undefined {
  const { exitCode, tests, stop } = change;
  if (!tests) return `The check exited with ${exitCode}, and no test was recognised.`;
  if (!tests.isComplete) return `The check failed, and its results are incomplete. ${tests.problems.join(' ')}`;
  if (lists.already_failing.length === 0) return `The check exited with ${exitCode}, though no test failed.`;
  if (exitCode !== base.exitCode && !(exitsWithFailures(base) && exitsWithFailures(change)))
    return `The check exited with ${exitCode}, and with ${base.exitCode} on the base.`;
  if (stop?.notRun.length) return `The check stopped before its end, so this did not run: ${stop.notRun[0]}`;
  if (stop?.command !== base.stop?.command) return 'The check failed at another command than on the base.';
  if (base.tests && totalOf(countTests(tests.tests)) < totalOf(countTests(base.tests.tests))) {
    return 'The check failed, and collected fewer tests than on the base.';
  }
  return undefined;
}

function judge(base: CheckOutcome, change: CheckOutcome, lists: Lists): Comparison {
  const { length } = lists.broken;
  const doubtAbout = change.exitCode === 0 ? doubtAboutSuccess : doubtAboutFailure;
  const reason =
    length > 0
      ? `${length === 1 ? '1 test fails' : `${length} tests fail`} that did not fail on the base.`
      : doubtAbout(base, change, lists);
  return reason ? { ...lists, isPassed: false, reason } : { ...lists, isPassed: true };
}

/** Compares a change's check with the base's, test by test. When in doubt, the check has failed. */
export const compareRuns = (base: CheckOutcome, change: CheckOutcome): Comparison =>
  judge(base, change, listsOf(base, change));

/**
 * Compares again once the change's check has run a second time. A broken test that then passed is flaky.
 * The second run must hold by itself, so a test that fails only there is broken.
 */
export function compareWithRerun(base: CheckOutcome, first: CheckOutcome, second: CheckOutcome): Comparison {
  const lists = listsOf(base, second);
  const before = byName(first.tests);
  const rerun = byName(second.tests);
  const broken = new Set(lists.broken);
  for (const name of listsOf(base, first).broken) {
    const failure = before.get(name);
    const again = rerun.get(name);
    const hasPassed = again
      ? failure && statusesOf(failure).every((status, at) => status !== 'failed' || statusesOf(again)[at] === 'passed')
      : failure?.isListedOnlyOnFailure && second.tests?.isComplete;
    if (hasPassed && !broken.has(name)) lists.flaky.push(name);
    else broken.add(name);
  }
  return judge(base, second, { ...lists, broken: [...broken] });
}
