import { countAfter, countsFromTotal, summaryReader } from '../../reports/summary.ts';

const SUMMARY = /^(?:\[\w+\] )?Tests run: \d+, Failures: \d+, Errors: \d+, Skipped: \d+(?:, Flakes: \d+)?$/;

export const readMaven = summaryReader('Maven', SUMMARY, (line) => {
  const totals = line.replace(/^\[\w+\] /, '');
  return countsFromTotal(countAfter(totals, 'Tests run'), {
    failed: countAfter(totals, 'Failures|Errors'),
    skipped: countAfter(totals, 'Skipped'),
  });
});

export function mavenProblem(lines: string[]): string | undefined {
  for (const line of lines) {
    if (/^\[INFO\] .*\. ?SKIPPED$/.test(line)) return 'Maven: it skipped modules after a failure.';
    if (!line.startsWith('[ERROR] ')) continue;
    if (/forked VM terminated|error in the forked process|timeout in the fork/.test(line)) {
      return 'Maven: the process that ran the tests crashed.';
    }
    if (line.startsWith('[ERROR] Failed to execute goal ') && !/maven-(?:surefire|failsafe)-plugin/.test(line)) {
      return 'Maven: a goal other than the tests failed.';
    }
  }
  return undefined;
}
