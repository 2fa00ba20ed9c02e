import { countBefore, countsFromTotal, summaryReader } from '../summary.ts';

export const readMinitest = summaryReader('Minitest', /^\d+ (?:runs|tests), \d+ assertions, \d+ failures\b/, (line) =>
  countsFromTotal(countBefore(line, 'runs|tests'), {
    failed: countBefore(line, 'failures|errors'),
    skipped: countBefore(line, 'skips|pendings|omissions'),
  }),
);
