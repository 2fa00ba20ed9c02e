// Runs the change's tests on the base's code, to see whether they fail without the fix.
import { testsOf } from '../../domain/evidence/compare.ts';
import { isProse } from '../../domain/evidence/file-kinds.ts';
import { lacksName, missingName } from '../../domain/evidence/missing-names.ts';
import { pairTests } from '../../domain/evidence/pairing.ts';
import { namesIn } from '../../domain/evidence/parts.ts';
import { isolatesFiles } from '../../domain/evidence/selection.ts';
import { hasFailed, type TestResult } from '../../domain/reports/results.ts';
import type { Checked, CheckRequest } from '../runs/checker.ts';
import { type Change, type Compared, mixtureOf } from './change.ts';
import { changesCode } from './changed-files.ts';
import { concernedTests } from './concerned.ts';

/** The tests that pass on the change, grouped by their result on another tree. */
export interface Outcomes {
  run: Checked;
  failing: TestResult[];
  /** Tests that failed on an undefined name, or did not run at all. */
  unable: TestResult[];
  passing: TestResult[];
  /** The missing names that are a bug in the code, and that tests in `failing` ran into. */
  crashes: Set<string>;
}

export const passingTests = ({ runs }: Compared): TestResult[] =>
  testsOf(runs.change).filter(({ status, isFlaky }) => status === 'passed' && !isFlaky);

/** The identifiers in the test files that the change adds or edits. */
export function namesInTests({ files }: Change): Set<string> {
  const testFiles = files.all.filter(({ judges, mixed }) => judges === 'tests' && !mixed);
  return namesIn(testFiles.map(({ after }) => after?.text).join('\n'));
}

/**
 * Runs these of the change's tests, or all of them, on a tree that mixes files from both sides. `isCrash` says which
 * missing names count as failures.
 */
export async function outcomesOn(
  change: Compared,
  side: 'base' | 'change',
  mixture: CheckRequest,
  tests: TestResult[] | undefined,
  isCrash: (name: string) => boolean = () => false,
): Promise<Outcomes> {
  const run = await change.checker.check(change.sides[side], {
    ...mixture,
    only: tests && { tests, of: change.runs.change },
  });
  const expected = run.isPartial && tests ? tests : passingTests(change);
  const { baseOf, gone } = pairTests(expected, testsOf(run));
  // If the run passed, a missing test did not fail to load: it is generated from data that this tree lacks.
  const outcomes: Outcomes = {
    run,
    failing: [],
    unable: run.record.exitCode === 0 ? [] : gone,
    passing: [],
    crashes: new Set(),
  };
  for (const [result, test] of baseOf) {
    if (result.status === 'passed') outcomes.passing.push(test);
    if (!hasFailed(result)) continue;
    const name = lacksName(result) ? missingName(result) : undefined;
    const hasCrashed = name !== undefined && isCrash(name);
    if (hasCrashed) outcomes.crashes.add(name);
    outcomes[lacksName(result) && !hasCrashed ? 'unable' : 'failing'].push(test);
  }
  return outcomes;
}

/** Whether these tests pass on the change when run alone. If not, their failure in a partial run proves nothing. */
export async function passAlone(change: Compared, tests: TestResult[]): Promise<boolean> {
  if (!tests.length || isolatesFiles(change.runs.change)) return true;
  const control = await mixtureOf(change, 'change', [], 'the change, for some tests');
  return (await outcomesOn(change, 'change', control, tests)).passing.length >= tests.length;
}

/** Returns undefined if the change has no tests of its own, or has nothing but tests. */
export async function runWithoutFix(change: Compared): Promise<Outcomes | undefined> {
  const { files, runs, comparison } = change;
  const testFiles = files.all.filter(({ judges }) => judges === 'tests');
  const hasMore = files.all.some((file) => !isProse(file.path) && changesCode(file));
  const hasClaim =
    comparison.lists.added.length > 0 || files.all.some(({ isShipped }) => isShipped) || !runs.change.tests;
  if (!hasMore || !hasClaim || !testFiles.some(({ after }) => after)) return undefined;

  const passes = new Set(passingTests(change));
  const concerned = await concernedTests(change, 'change', testFiles);
  const tests = concerned && [...new Set([...concerned, ...comparison.lists.added])].filter((test) => passes.has(test));
  if (tests?.length === 0) return undefined;
  const replacements = files.all
    .filter(({ judges }) => judges)
    .map((file) => ({ file, version: file.after, text: file.mixed?.withOnlyJudges }));
  const mixture = await mixtureOf(change, 'base', replacements, "the base, with the change's tests");
  // A missing name that no test asks for is missed by the base's own code, which is then the bug that the change fixes.
  const asked = namesInTests(change);
  const isCrash = (name: string): boolean => !asked.has(name);
  const outcomes = await outcomesOn(change, 'base', mixture, tests, isCrash);
  const isSound = !outcomes.run.isPartial || !runs.change.tests || (await passAlone(change, outcomes.failing));
  return isSound ? outcomes : outcomesOn(change, 'base', mixture, undefined, isCrash);
}
