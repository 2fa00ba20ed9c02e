import { countBefore, countsFromTotal, summaryReader } from '../summary.ts';

export const readRspec = summaryReader('RSpec', /^\d+ examples?, \d+ failures?\b/, (line) =>
  countsFromTotal(countBefore(line, 'examples?'), {
    failed: countBefore(line, 'failures?'),
    skipped: countBefore(line, 'pending'),
  }),
);
