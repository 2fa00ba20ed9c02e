import { countAfter, summaryReader } from '../summary.ts';

/** The totals of the `spec` reporter. The `tap` reporter's output is read as TAP. */
export const readNodeTest = summaryReader('node:test', /^ℹ tests \d+$/, (_, following) => {
  const totals = following.replaceAll('ℹ ', '');
  return {
    passed: countAfter(totals, 'pass'),
    failed: countAfter(totals, 'fail|cancelled'),
    skipped: countAfter(totals, 'skipped|todo'),
  };
});
