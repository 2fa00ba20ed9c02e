import { countAfter, countBefore, countsFromTotal, summaryReader } from '../summary.ts';

const SUMMARY = /^(?:OK \(\d+ tests?, \d+ assertions?\)|Tests: \d+, Assertions: \d+)/;

export const readPhpunit = summaryReader('PHPUnit', SUMMARY, (line) =>
  countsFromTotal(countBefore(line, 'tests?') + countAfter(line, 'Tests'), {
    failed: countAfter(line, 'Failures|Errors'),
    skipped: countAfter(line, 'Skipped|Incomplete'),
  }),
);
