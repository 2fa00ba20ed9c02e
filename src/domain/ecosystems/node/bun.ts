import { appendMessage, CUT_OFF, nameOf, type OutputReader, type Report } from '../../reports/report.ts';
import type { TestResult } from '../../reports/results.ts';
import { countBefore } from '../../reports/summary.ts';

const FILE = /^(?:::group::)?(\S.*\.[cm]?[jt]sx?):$/;
const RESULT = /^\((pass|fail|skip|todo)\) ?(.*)$/;
const TOTAL = /^ *\d+ (?:pass|fail|skip|todo|errors?)$/;
/** After a long run, Bun lists the tests that did not pass a second time. */
const REPETITION = /^\d+ tests? (?:failed|skipped|todo):$/;

function readRun(lines: string[]): Report {
  const tests: TestResult[] = [];
  const totals: string[] = [];
  let file: string | undefined;
  let printed: { message?: string } = {};
  let isRepeating = false;
  for (const line of lines) {
    if (/^Ran \d+ tests? across \d+ files?\./.test(line)) {
      const text = totals.join('\n');
      const counts = {
        passed: countBefore(text, 'pass'),
        failed: countBefore(text, 'fail'),
        skipped: countBefore(text, 'skip|todo'),
      };
      const problem = countBefore(text, 'errors?') > 0 ? 'there were errors outside its tests' : undefined;
      return { runner: 'Bun', tests, counts, problem };
    }
    if (TOTAL.test(line)) totals.push(line);
    isRepeating ||= REPETITION.test(line);
    if (isRepeating) continue;
    const heading = line.match(FILE)?.[1];
    const [, word, title = ''] = line.match(RESULT) ?? [];
    if (heading) file = heading;
    if (word) {
      const name = nameOf(file, title.replace(/ ?\[[\d.]+m?s\]$/, '').replace(/ \(attempt \d+\)$/, ''));
      if (word === 'fail') tests.push({ name, status: 'failed', message: printed.message });
      else tests.push({ name, status: word === 'pass' ? 'passed' : 'skipped' });
    }
    if (heading || word) printed = {};
    else appendMessage(printed, line);
  }
  return { runner: 'Bun', tests, problem: CUT_OFF };
}

export const readBun: OutputReader = (lines) => {
  const starts = lines.flatMap((line, index) => (/^bun test v\d/.test(line) ? [index] : []));
  return starts.map((start, index) => readRun(lines.slice(start, starts[index + 1])));
};
