import { countAfter, countBefore, countsFromTotal, summaryReader } from '../summary.ts';

export const readUnittest = summaryReader('unittest', /^Ran \d+ tests? in [\d.]+s$/, (line, following) => {
  const verdict = following.match(/^(?:OK|FAILED)\b.*/m)?.[0] ?? '';
  return countsFromTotal(countBefore(line, 'tests?'), {
    failed: countAfter(verdict, 'failures|errors|unexpected successes'),
    skipped: countAfter(verdict, 'skipped|expected failures'),
  });
});
