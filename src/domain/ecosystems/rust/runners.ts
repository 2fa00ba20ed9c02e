import { appendMessage, CUT_OFF, nameOf, type OutputReader, type Report } from '../../reports/report.ts';
import type { TestResult, TestStatus } from '../../reports/results.ts';
import { countBefore } from '../../reports/summary.ts';

/** Older releases of Cargo print only `unittests` where newer ones add the source file, such as `src/lib.rs`. */
const TARGET = /^ +(?:Running (?:unittests (?!\())?(\S+)(?: \((\S+)\))?|(Doc-tests \S+))$/;
const RESULT = /^test (.+?) \.\.\. (ok|FAILED|ignored)\b/;
const STATUSES: Record<string, TestStatus> = { ok: 'passed', FAILED: 'failed', ignored: 'skipped' };

/** Names a target by its crate and its source, since the program's own name ends in a hash. */
function targetOf([, source = '', program, documentation]: RegExpMatchArray): string {
  if (documentation) return documentation;
  const crate = (program ?? source).replace(/^.*\/|-[\da-f]{16}$/g, '');
  if (!program) return crate;
  return source === 'unittests' || source.startsWith('src/') ? `${crate} ${source}` : source;
}

const titleOf = (title: string): string => title.replace(/ - (?:should panic|compile(?: fail)?)$/, '');

const incomplete = (problem: string): Report => ({ runner: 'Cargo', tests: [], problem });

class CargoOutput {
  readonly #reports: Report[] = [];
  #target: string | undefined;
  /** The report of the target whose tests are running. */
  #open: Report | undefined;
  #failures = new Map<string, TestResult>();
  /** The failed test whose output is being printed. */
  #explained: TestResult | undefined;
  #libraries = 0;
  #hasStoppedEarly = false;

  read(lines: string[]): Report[] {
    for (const line of lines) this.#readLine(line);
    return [
      ...this.#reports,
      ...(this.#hasStoppedEarly ? [incomplete('it stopped at the first target that failed')] : []),
    ];
  }

  #readLine(line: string): void {
    const failing = line.match(/^---- (.+) stdout ----$/)?.[1];
    const heading = line.match(TARGET);
    if (failing) this.#explained = this.#failures.get(failing);
    else if (line === 'failures:') this.#explained = undefined;
    // A failed test's output is not parsed, since it may contain the output of a nested Cargo run.
    else if (this.#explained) appendMessage(this.#explained, line);
    else if (heading) {
      this.#target = targetOf(heading);
      if (heading[1] === 'src/lib.rs') this.#libraries++;
      this.#open = undefined;
    } else if (line.startsWith('error: ')) this.#readError(line);
    else if (this.#open) this.#readResult(line, this.#open);
    else if (/^running \d+ tests?$/.test(line)) {
      this.#open = incomplete(CUT_OFF);
      this.#failures = new Map();
      this.#reports.push(this.#open);
    }
  }

  #readResult(line: string, report: Report): void {
    const [, title, word = ''] = line.match(RESULT) ?? [];
    const status = STATUSES[word];
    if (title && status) {
      const name = nameOf(this.#target, titleOf(title).replace(/ ?\(line \d+\)$/, ''));
      const test = { name, file: this.#target, status };
      report.tests.push(test);
      if (status === 'failed') this.#failures.set(titleOf(title), test);
    } else if (line.startsWith('test result: ')) {
      const count = (label: string): number => countBefore(line, label);
      report.counts = { passed: count('passed'), failed: count('failed'), skipped: count('ignored') };
      report.problem = undefined;
      this.#open = undefined;
    }
  }

  #readError(line: string): void {
    if (/^error: (?:doc)?test failed, to rerun pass/.test(line)) {
      // Documentation tests run last, so nothing is left out after those of a single crate.
      this.#hasStoppedEarly ||= this.#libraries > 1 || !line.endsWith('pass `--doc`');
      if (this.#reports.at(-1)?.counts?.failed === 0) this.#reports.push(incomplete('a target crashed'));
    } else if (/^error: \d+ targets? failed/.test(line)) this.#hasStoppedEarly = false;
    else if (line.startsWith('error: could not compile `')) this.#reports.push(incomplete('a crate did not compile'));
  }
}

export const readCargo: OutputReader = (lines) => new CargoOutput().read(lines);
