import { countBefore, summaryReader } from '../summary.ts';

export const readMocha = summaryReader('Mocha', /^ {2}\d+ passing \(\w+\)$/, (line, following) => {
  const totals = following.split('\n\n')[0] ?? '';
  return {
    passed: countBefore(line, 'passing'),
    failed: countBefore(totals, 'failing'),
    skipped: countBefore(totals, 'pending'),
  };
});
