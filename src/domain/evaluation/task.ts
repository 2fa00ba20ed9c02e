import { testsOf } from '../evidence/compare.ts';
import { titleOf } from '../evidence/test-names.ts';
import type { CheckRun } from '../reports/check-run.ts';
import type { TestResult } from '../reports/results.ts';

/** What grades a patch, in SWE-bench's field names. */
export interface HiddenTests {
  test_patch: string;
  FAIL_TO_PASS: string[];
  PASS_TO_PASS: string[];
  /** The real fix. */
  patch?: string;
}

export interface Grade {
  /** A task is `ungraded` if this machine cannot tell a right patch from a wrong one. */
  status: 'resolved' | 'unresolved' | 'ungraded';
  reason?: string;
}

/** Returns the tests that a name stands for, also in the forms that SWE-bench has for Django, pytest and SymPy. */
function testsNamed(byName: Map<string, TestResult[]>, name: string): TestResult[] {
  const exact = byName.get(name) ?? byName.get(name.replace(/^(\w+) \(([\w.]+?)(?:\.\1)?\)$/, '$2.$1'));
  if (exact) return exact;
  // SWE-bench cuts a pytest name at the first space in its parameters.
  const isCut = /::.*\[[^\]]*$/.test(name);
  if (!isCut && !/^test\w*$/.test(name)) return [];
  return [...byName].flatMap(([each, tests]) =>
    (isCut ? each.startsWith(`${name} `) : titleOf(each) === name) ? tests : [],
  );
}

/** Returns a function that gives a run's results for a name. */
export function resultsOf(run: CheckRun): (name: string) => TestResult[] {
  const byName = new Map<string, TestResult[]>();
  for (const test of testsOf(run)) byName.set(test.name, [...(byName.get(test.name) ?? []), test]);
  return (name) => testsNamed(byName, name);
}

/** Returns a function that says whether a name passed in a run. If several tests share it, none may have failed. */
export function passesIn(run: CheckRun): (name: string) => boolean {
  const results = resultsOf(run);
  return (name) => {
    const statuses = results(name).map(({ status }) => status);
    return statuses.includes('passed') && !statuses.includes('failed');
  };
}
