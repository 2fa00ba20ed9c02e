import type { OutputReader } from '../report.ts';
import { countBefore } from '../summary.ts';

const TOTAL = /^ {2}\d+ (?:tests? (?:passed|failed|skipped|todo)|known failures?)$/;

export const readAva: OutputReader = (lines) => {
  const totals = lines.filter((line) => TOTAL.test(line)).join('\n');
  const counts = {
    // AVA gives no total of the tests that passed when one has failed.
    passed: countBefore(totals, 'tests? passed') || lines.filter((line) => line.startsWith('  ✔ ')).length,
    failed: countBefore(totals, 'tests? failed'),
    skipped: countBefore(totals, 'tests? skipped|tests? todo|known failures?'),
  };
  return totals ? [{ runner: 'AVA', tests: [], counts }] : [];
};
