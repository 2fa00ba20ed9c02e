export type TestStatus = 'passed' | 'failed' | 'skipped';

export interface TestResult {
  /** Unique within a run, and the same from one run to the next. */
  name: string;
  status: TestStatus;
  message?: string;
  /** Set where several tests share the name: the status of each, in the order in which they were reported. */
  duplicates?: TestStatus[];
  /** Marks what a runner names only when it fails, such as a hook, a subtest or a file that does not load. */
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
  /** False when a runner crashed, did not collect, was cut off, or has totals that disagree with the list. */
  isComplete: boolean;
  /** Why the run is not complete, in sentences. */
  problems: string[];
}

/** Where a script that failed had got to. */
export interface ScriptStop {
  command: string;
  /** The later commands, which did not run. A loop or a branch that may have been left early is among them. */
  notRun: string[];
}

export const totalOf = ({ passed, failed, skipped }: TestCounts): number => passed + failed + skipped;

export function countTests(tests: TestResult[]): TestCounts {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  for (const test of tests) {
    if (test.isListedOnlyOnFailure) continue;
    for (const status of test.duplicates ?? [test.status]) counts[status]++;
  }
  return counts;
}
