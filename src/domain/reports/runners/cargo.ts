import { appendMessage, CUT_OFF, nameOf, type OutputReader, type Report } from '../report.ts';
import type { TestResult, TestStatus } from '../results.ts';
import { countBefore } from '../summary.ts';

const TARGET = /^ +(?:Running (?:unittests )?(\S+)(?: \((\S+)\))?|(Doc-tests \S+))$/;
const RESULT = /^test (.+?) \.\.\. (ok|FAILED|ignored)\b/;
const STATUSES: Record<string, TestStatus> = { ok: 'passed', FAILED: 'failed', ignored: 'skipped' };

/** Names a target by its crate and its source, since the program's own name ends in a hash. */
function targetOf([, source, program, documentation]: RegExpMatchArray): string {
  const crate = (program ?? source)
    ?.split('/')
    .at(-1)
    ?.replace(/-[\da-f]{16}$/, '');
  return (
    documentation ?? (program && source?.startsWith('src/') ? `${crate} ${source}` : ((program ? source : crate) ?? ''))
  );
}

const titleOf = (title: string): string => title.replace(/ - (?:should panic|compile(?: fail)?)$/, '');

export const readCargo: OutputReader = (lines) => {
  const reports: Report[] = [];
  let target: string | undefined;
  let open: Report | undefined;
  let failures = new Map<string, TestResult>();
  let explained: TestResult | undefined;
  let libraries = 0;
  let hasStoppedEarly = false;
  for (const line of lines) {
    const heading = line.match(TARGET);
    const [, title, word = ''] = line.match(RESULT) ?? [];
    const status = STATUSES[word];
    const failing = line.match(/^---- (.+) stdout ----$/)?.[1];
    if (failing) explained = failures.get(failing);
    else if (line === 'failures:') explained = undefined;
    // What a failed test printed may be the output of another run of Cargo.
    else if (explained) appendMessage(explained, line);
    else if (heading) {
      target = targetOf(heading);
      if (heading[1] === 'src/lib.rs') libraries++;
      open = undefined;
    } else if (!open && /^running \d+ tests?$/.test(line)) {
      open = { runner: 'Cargo', tests: [], problem: CUT_OFF };
      failures = new Map();
      reports.push(open);
    } else if (open && title && status) {
      const test = { name: nameOf(target, titleOf(title).replace(/ ?\(line \d+\)$/, '')), file: target, status };
      open.tests.push(test);
      if (status === 'failed') failures.set(titleOf(title), test);
    } else if (open && line.startsWith('test result: ')) {
      open.counts = {
        passed: countBefore(line, 'passed'),
        failed: countBefore(line, 'failed'),
        skipped: countBefore(line, 'ignored'),
      };
      open.problem = undefined;
      open = undefined;
    } else if (/^error: (?:doc)?test failed, to rerun pass/.test(line)) {
      // Documentation tests run last, so nothing is left out after those of a single crate.
      hasStoppedEarly ||= libraries > 1 || !line.endsWith('pass `--doc`');
      if (reports.at(-1)?.counts?.failed === 0)
        reports.push({ runner: 'Cargo', tests: [], problem: 'a target crashed' });
    } else if (/^error: \d+ targets? failed/.test(line)) hasStoppedEarly = false;
    else if (line.startsWith('error: could not compile `')) {
      reports.push({ runner: 'Cargo', tests: [], problem: 'a crate did not compile' });
    }
  }
  if (hasStoppedEarly)
    reports.push({ runner: 'Cargo', tests: [], problem: 'it stopped at the first target that failed' });
  return reports;
};
