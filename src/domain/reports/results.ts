export type TestStatus = 'passed' | 'failed' | 'skipped';

export interface TestResult {
  /** Several tests of a run may share a name. */
  name: string;
  status: TestStatus;
  message?: string;
  /**
   * What to pass to the runner to select this test: a file, a Go package's folder, a Java class or a Cargo target.
   * Undefined if the runner cannot select tests.
   */
  file?: string;
  /** It failed, and passed on another try. */
  isFlaky?: true;
  /** The runner lists it only when it fails, as with a hook, a subtest or a file that does not load. */
  isListedOnlyOnFailure?: true;
}

export interface TestCounts {
  passed: number;
  failed: number;
  skipped: number;
}

/** The tests of one run of a check. */
export interface TestRun {
  tests: TestResult[];
  /** The runners' own totals, also where only a summary was recognised. */
  counts: TestCounts;
  runners: string[];
  /** False when a runner crashed, could not collect its tests, was cut off, or has totals that disagree with the list. */
  isComplete: boolean;
  /** Why the run is not complete, in sentences. */
  problems: string[];
}

/** The command at which a failed script stopped. */
export interface ScriptStop {
  /** A script of independent parts has a line for each part that failed. */
  command: string;
  /** The later commands, which did not run. Includes a loop or a branch that may have been left early. */
  notRun: string[];
}

export const hasFailed = ({ status }: TestResult): boolean => status === 'failed';

export const totalOf = ({ passed, failed, skipped }: TestCounts): number => passed + failed + skipped;

export function countTests(tests: TestResult[]): TestCounts {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  for (const test of tests) if (!test.isListedOnlyOnFailure) counts[test.status]++;
  return counts;
}
