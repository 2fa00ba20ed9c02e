// Whether a recipe really runs a repository's tests, judged from one try on the base.

import type { CommandRecord } from '../execution/sandbox.ts';
import type { CheckRun } from '../reports/check-run.ts';
import type { ProvidedTool, Recipe } from './recipe.ts';

export interface RecipeTrial {
  recipe: Recipe;
  tools: ProvidedTool[];
  /** What people should know: a version that could not be had, a line of `setup` that failed. */
  notes: string[];
  failedSetup?: CommandRecord;
  check?: CheckRun;
  /** The check passed with the source files emptied too. */
  cannotFail?: boolean;
}

/** From worst to best, each with what it means for a recipe that cannot run the tests. */
const OUTCOMES = {
  cannot_fail: 'its check passes even with the source files emptied',
  no_check: 'no command that runs tests is known',
  setup_failed: 'its `setup` failed',
  did_not_start: 'its check failed before any test had run',
  no_tests: 'its check found no test',
  /** It seems to work, but its runner is not one whose tests Pullhand can count. */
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
/** What a shell exits with when it cannot run a program. */
const NOT_EXECUTABLE = [126, 127];

export function outcomeOf({ failedSetup, check, cannotFail }: RecipeTrial): TrialOutcome {
  if (cannotFail) return 'cannot_fail';
  if (!check) return failedSetup ? 'setup_failed' : 'no_check';
  const { exitCode, output } = check.record;
  const { passed = 0, failed = 0 } = check.tests?.counts ?? {};
  const isLacking = lacksSomething(check.record);
  if (passed > 0 || (failed > 0 && check.tests?.isComplete && !isLacking)) {
    const failsForNoTest = exitCode !== 0 && failed === 0;
    return failedSetup || isLacking || failsForNoTest ? 'partly_ran' : 'ran';
  }
  if (failedSetup) return 'setup_failed';
  if (check.tests) return failed > 0 ? 'did_not_start' : 'no_tests';
  const didStart = !isLacking && !NOT_EXECUTABLE.includes(exitCode) && A_TEST_FAILED.test(output);
  return exitCode === 0 || didStart ? 'unrecognised' : 'did_not_start';
}

/** Why the recipe cannot run the tests, if it cannot. */
export const problemOf = (trial: RecipeTrial): string | undefined => OUTCOMES[outcomeOf(trial)];

const rankOf = (trial: RecipeTrial): number => Object.keys(OUTCOMES).indexOf(outcomeOf(trial));

/** Of two that fared alike, the earlier. */
export const betterOf = (earlier: RecipeTrial, later: RecipeTrial): RecipeTrial =>
  rankOf(later) > rankOf(earlier) ? later : earlier;

/** A maintainer's own check is believed, whatever it prints. It can still lack what it needs. */
export function lacksWhatItNeeds({ failedSetup, check }: RecipeTrial): boolean {
  if (failedSetup || !check?.record.exitCode) return Boolean(failedSetup);
  const { exitCode, output } = check.record;
  return !check.tests?.counts.passed && (NOT_EXECUTABLE.includes(exitCode) || SOMETHING_IS_MISSING.test(output));
}

/** The first command that failed. */
export const failureOf = ({ failedSetup, check }: RecipeTrial): CommandRecord | undefined =>
  failedSetup ?? (check?.record.exitCode ? check.record : undefined);
