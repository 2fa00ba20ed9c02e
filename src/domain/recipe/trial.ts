// Whether a recipe really runs a repository's tests, judged from one try on the base.

import type { CommandRecord } from '../execution/sandbox.ts';
import type { CheckRun } from '../reports/check-run.ts';
import type { ProvidedTool, Recipe } from './recipe.ts';

export interface RecipeTrial {
  recipe: Recipe;
  tools: ProvidedTool[];
  /** Notes for the user, such as a version that was unavailable or a line of `setup` that failed. */
  notes: string[];
  failedSetup?: CommandRecord;
  check?: CheckRun;
  /** The check passed with the source files emptied too. */
  cannotFail?: boolean;
}

/** From worst to best. Outcomes in which no tests run have the reason to show. */
const OUTCOMES = {
  cannot_fail: 'its check passes even when the source files are empty',
  no_check: 'no test command was found',
  setup_failed: 'its `setup` failed',
  did_not_start: 'its check failed before any test had run',
  no_tests: 'its check found no tests',
  /** The check seems to work, but Pullhand cannot read its runner's results. */
  unrecognised: undefined,
  /** Tests ran, but something that another recipe might have is missing. */
  partly_ran: undefined,
  ran: undefined,
} as const;

export type TrialOutcome = keyof typeof OUTCOMES;

const SOMETHING_IS_MISSING =
  /command not found|: not found$|Cannot find (module|package)|ERR_MODULE_NOT_FOUND|ModuleNotFoundError|No module named|Could not resolve dependencies|no required module provides|no matching package|ECONNREFUSED|Connection refused/m;

export const lacksSomething = ({ exitCode, output }: CommandRecord): boolean =>
  exitCode !== 0 && SOMETHING_IS_MISSING.test(output);

const A_TEST_FAILED = /\bFAIL(ED|URE)?\b|\bAssertion(Error| failed)|\bnot ok\b|\b[Ee]xpected\b/;
/** The shell's exit codes for when it cannot run a program. */
const NOT_EXECUTABLE = [126, 127];

function outcomeOfCheck({ record, tests }: CheckRun): TrialOutcome {
  const { exitCode, output } = record;
  const { passed = 0, failed = 0 } = tests?.counts ?? {};
  const isLacking = lacksSomething(record);
  const hasRun = passed > 0 || (failed > 0 && tests?.isComplete && !isLacking);
  const failsOutsideTests = exitCode !== 0 && failed === 0;
  if (hasRun) return isLacking || failsOutsideTests ? 'partly_ran' : 'ran';
  if (tests) return failed > 0 ? 'did_not_start' : 'no_tests';
  const didStart = !isLacking && !NOT_EXECUTABLE.includes(exitCode) && A_TEST_FAILED.test(output);
  return exitCode === 0 || didStart ? 'unrecognised' : 'did_not_start';
}

export function outcomeOf({ failedSetup, check, cannotFail }: RecipeTrial): TrialOutcome {
  if (cannotFail) return 'cannot_fail';
  const outcome = check ? outcomeOfCheck(check) : 'no_check';
  if (!failedSetup) return outcome;
  return outcome === 'ran' || outcome === 'partly_ran' ? 'partly_ran' : 'setup_failed';
}

/** Why the recipe cannot run the tests, if it cannot. */
export const problemOf = (trial: RecipeTrial): string | undefined => OUTCOMES[outcomeOf(trial)];

const rankOf = (trial: RecipeTrial): number => Object.keys(OUTCOMES).indexOf(outcomeOf(trial));

/** Returns the trial with the better outcome, or the earlier one in a tie. */
export const betterOf = (earlier: RecipeTrial, later: RecipeTrial): RecipeTrial =>
  rankOf(later) > rankOf(earlier) ? later : earlier;

/** Whether `setup` failed, or the check failed because a program, a module or a service is missing. */
export function lacksWhatItNeeds({ failedSetup, check }: RecipeTrial): boolean {
  if (failedSetup || !check?.record.exitCode) return Boolean(failedSetup);
  const { exitCode, output } = check.record;
  return !check.tests?.counts.passed && (NOT_EXECUTABLE.includes(exitCode) || SOMETHING_IS_MISSING.test(output));
}

/** The first command that failed. */
export const failureOf = ({ failedSetup, check }: RecipeTrial): CommandRecord | undefined =>
  failedSetup ?? (check?.record.exitCode ? check.record : undefined);
