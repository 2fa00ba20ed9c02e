import type { OutputReader } from '../../reports/report.ts';
import { countAfter, countBefore, summaryReader } from '../../reports/summary.ts';
import { readBun } from './bun.ts';

/** The totals of the `spec` reporter. The `tap` reporter's output is read as TAP. */
const readNodeTest = summaryReader('node:test', /^ℹ tests \d+$/, (_, following) => {
  const totals = following.replaceAll('ℹ ', '');
  return {
    passed: countAfter(totals, 'pass'),
    failed: countAfter(totals, 'fail|cancelled'),
    skipped: countAfter(totals, 'skipped|todo'),
  };
});

const readJest = summaryReader('Jest', /^Tests: +\d.* total$/, (line) => ({
  passed: countBefore(line, 'passed'),
  failed: countBefore(line, 'failed'),
  skipped: countBefore(line, 'skipped|todo'),
}));

const readVitest = summaryReader('Vitest', /^ +Tests {2}\d.*\(\d+\)$/, (line) => ({
  passed: countBefore(line, 'passed|expected fail'),
  failed: countBefore(line, 'failed'),
  skipped: countBefore(line, 'skipped|todo'),
}));

const readMocha = summaryReader('Mocha', /^ {2}\d+ passing \(\w+\)$/, (line, following) => {
  const totals = following.split('\n\n')[0] ?? '';
  return {
    passed: countBefore(line, 'passing'),
    failed: countBefore(totals, 'failing'),
    skipped: countBefore(totals, 'pending'),
  };
});

const AVA_TOTAL = /^ {2}\d+ (?:tests? (?:passed|failed|skipped|todo)|known failures?)$/;

const readAva: OutputReader = (lines) => {
  const totals = lines.filter((line) => AVA_TOTAL.test(line)).join('\n');
  const counts = {
    // AVA prints no count of passed tests once a test has failed.
    passed: countBefore(totals, 'tests? passed') || lines.filter((line) => line.startsWith('  ✔ ')).length,
    failed: countBefore(totals, 'tests? failed'),
    skipped: countBefore(totals, 'tests? skipped|tests? todo|known failures?'),
  };
  return totals ? [{ runner: 'AVA', tests: [], counts }] : [];
};

export const NODE_RUNNERS = [readNodeTest, readJest, readVitest, readMocha, readBun, readAva];
