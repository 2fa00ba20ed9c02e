import { countBefore, summaryReader } from '../summary.ts';

export const readJest = summaryReader('Jest', /^Tests: +\d.* total$/, (line) => ({
  passed: countBefore(line, 'passed'),
  failed: countBefore(line, 'failed'),
  skipped: countBefore(line, 'skipped|todo'),
}));
