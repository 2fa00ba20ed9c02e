import { countAfter, countBefore, countsFromTotal, summaryReader } from '../../reports/summary.ts';

const SUMMARY = /^(?:=+ )?\d+ (?:passed|failed|skipped|errors?|xfailed|xpassed)\b[\w ,]* in [\d.]+(?:s| seconds)\b/;

const readPytest = summaryReader('pytest', SUMMARY, (line) => ({
  passed: countBefore(line, 'passed|xpassed'),
  failed: countBefore(line, 'failed|errors?'),
  skipped: countBefore(line, 'skipped|xfailed'),
}));

const readUnittest = summaryReader('unittest', /^Ran \d+ tests? in [\d.]+s$/, (line, following) => {
  const verdict = following.match(/^(?:OK|FAILED)\b.*/m)?.[0] ?? '';
  return countsFromTotal(countBefore(line, 'tests?'), {
    failed: countAfter(verdict, 'failures|errors|unexpected successes'),
    skipped: countAfter(verdict, 'skipped|expected failures'),
  });
});

export const PYTHON_RUNNERS = [readPytest, readUnittest];
