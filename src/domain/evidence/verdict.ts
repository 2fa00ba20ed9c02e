import { lacksSomething } from '../recipe/trial.ts';
import { type CheckRun, wasStopped } from '../reports/check-run.ts';
import { type Evidence, testChangesOf } from './evidence.ts';

export const VERDICTS = ['passed', 'needs_attention', 'failed', 'unchecked'] as const;
export type Verdict = (typeof VERDICTS)[number];

export const MARKS: Record<Verdict, string> = { passed: '✅', needs_attention: '⚠️', failed: '❌', unchecked: '❔' };

/** Maps each verdict to the API's older field, `check_result`. */
export const CHECK_RESULTS = {
  passed: 'passed',
  needs_attention: 'passed',
  failed: 'failed',
  unchecked: null,
} as const;

export const altersStandard = (evidence: Evidence): boolean =>
  testChangesOf(evidence).length > 0 || evidence.findings?.baseTestsFailure !== undefined;

const leavesIssueOpen = ({ findings }: Evidence): boolean =>
  findings?.reproductions?.some(({ outcome }) => outcome !== 'passes') === true;

/** Returns the verdict that every display uses. Missing evidence means that no check ran. */
export function verdictOf(evidence: Evidence | undefined): Verdict {
  if (!evidence || evidence.findings?.whyUnchecked) return 'unchecked';
  if (!(evidence.findings?.isPassed ?? evidence.change.exitCode === 0)) return 'failed';
  return altersStandard(evidence) || leavesIssueOpen(evidence) || evidence.unrepeatableSetup
    ? 'needs_attention'
    : 'passed';
}

/** Returns the verdict as a headline, with an optional sentence of detail. */
export function headlineOf(evidence: Evidence | undefined): [string, string?] {
  if (!evidence) return ['Nothing was checked.', 'No test command is known for this repository.'];
  const { change, findings } = evidence;
  const passes = change.exitCode === 0 ? 'The check passes' : 'No new test failures';
  switch (verdictOf(evidence)) {
    case 'unchecked':
      return ['This change could not be checked.', findings?.whyUnchecked];
    case 'failed':
      return findings?.lint?.failed.length && !findings.reason
        ? ['A linter fails with this change.']
        : ['The check fails with this change.'];
    case 'needs_attention':
      if (leavesIssueOpen(evidence))
        return [`${passes}, but the reproduction of what this change closes does not pass.`];
      return altersStandard(evidence)
        ? [`${passes}, but this change alters existing tests or checks.`]
        : [`${passes}, but the check may not have covered all of this change.`];
    case 'passed':
      return change.exitCode === 0
        ? ['The check passes.']
        : ['This change breaks no test.', 'The check still fails, on tests that fail without it too.'];
  }
}

const passesIn = ({ tests }: CheckRun): number => tests?.counts.passed ?? 0;
const hasNoResult = ({ record, tests }: CheckRun): boolean => record.exitCode !== 0 && !tests?.counts.passed;

/**
 * Says why the two runs show nothing about the change, or returns undefined if they do show something. `breaksTest`
 * means that a test passes on the base and fails on the change.
 */
export function whyUnchecked(
  base: CheckRun,
  change: CheckRun,
  { isCheckWritten, breaksTest }: { isCheckWritten: boolean; breaksTest: boolean },
): string | undefined {
  const onBoth = (holds: (run: CheckRun) => unknown): boolean => Boolean(holds(base) && holds(change));
  if (change.lacksDependencies && change.record.exitCode !== 0 && lacksSomething(change.record))
    return 'Its dependencies could not be installed in the sandbox, and the check fails without them.';
  if (breaksTest) return undefined;
  if (onBoth(wasStopped)) return 'The check was stopped at a limit, such as `check_timeout`, on the base too.';
  if (onBoth((run) => run.failedSetup && hasNoResult(run))) return '`setup` fails on the base too, so no test ran.';
  if (onBoth((run) => run.failedService && run.record.exitCode))
    return 'A service that the tests need failed to run, both on the base and on this change.';
  if (change.tests && passesIn(base) + passesIn(change) === 0) return 'No test passes, on the base or on this change.';
  if (!isCheckWritten && onBoth((run) => !run.tests && run.record.exitCode))
    return 'The check fails on the base too, and no test was recognised on either side.';
  return undefined;
}

const REFACTORING =
  /^\W*(?:refactor|chore|style|perf|docs?|build|ci|tests?)\b|\b(?:refactor\w*|clean ?up|renam\w+|simplif\w+|typos?|lint\w*|typing|types?)\b/im;
const BEHAVIOUR =
  /^\W*(?:fix(?:e[sd])?|feat|bug(?:fix)?|add(?:s|ed)?|support|handle|allow|prevent|reject|implement)\b/im;

/**
 * Returns true if the change appears to alter behaviour. `titles` has one line for each commit. `isTold` means that
 * some test gives a different result on the change than on the base.
 */
export function claimsBehaviour(titles: string, isTold: boolean): boolean {
  if (isTold && BEHAVIOUR.test(titles)) return true;
  return !REFACTORING.test(titles) && (isTold || BEHAVIOUR.test(titles));
}
