import { countBefore, summaryReader } from '../summary.ts';

export const readVitest = summaryReader('Vitest', /^ +Tests {2}\d.*\(\d+\)$/, (line) => ({
  passed: countBefore(line, 'passed|expected fail'),
  failed: countBefore(line, 'failed'),
  skipped: countBefore(line, 'skipped|todo'),
}));
