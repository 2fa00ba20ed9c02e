import { appendMessage, CUT_OFF, type OutputReader, type Report } from '../../reports/report.ts';
import type { TestResult, TestStatus } from '../../reports/results.ts';

const RESULT = /^ *\d+\/(\d+) Test +#\d+: (.+?) \.+ *(Passed|\*\*\*.*)/;
const SUMMARY = /^\d+% tests passed(?:, (\d+) tests? failed)? out of \d+$/;

function statusOf(verdict: string): TestStatus {
  if (verdict === 'Passed') return 'passed';
  return /^\*\*\*(?:Skipped|Not Run \(Disabled\))/.test(verdict) ? 'skipped' : 'failed';
}

export const readCtest: OutputReader = (lines) => {
  const reports: Report[] = [];
  let open: Report | undefined;
  let planned = 0;
  let explained: TestResult | undefined;
  for (const line of lines) {
    const [, total, name, verdict] = line.match(RESULT) ?? [];
    const summary = line.match(SUMMARY);
    if (name && verdict) {
      if (!open) {
        open = { runner: 'CTest', tests: [], problem: CUT_OFF };
        reports.push(open);
      }
      planned = Number(total);
      const test = { name, status: statusOf(verdict), message: verdict.replace(/^\*+| [\d.]+ sec$/g, '').trim() };
      open.tests.push(test);
      explained = test.status === 'failed' ? test : undefined;
    } else if (open && summary) {
      const failed = open.tests.filter(({ status }) => status === 'failed').length;
      if (open.tests.length === planned && failed === Number(summary[1] ?? 0)) open.problem = undefined;
      open = undefined;
      explained = undefined;
    } else if (/^ +Start +\d+: /.test(line)) explained = undefined;
    else appendMessage(explained, line);
  }
  return reports;
};
