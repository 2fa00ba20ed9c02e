import { appendMessage, CUT_OFF, nameOf, type OutputReader, type Report } from '../../reports/report.ts';
import type { TestResult, TestStatus } from '../../reports/results.ts';

const RESULT = /--- (PASS|FAIL|SKIP): (\S+) \([\d.]+s\)$/;
const ACTIVITY = /^=== (RUN|CONT|NAME|PAUSE)(?: +(\S+))?$/;
const PACKAGE = /^(?:ok {2}|FAIL)\t(\S+)/;
const STATUSES: Record<string, TestStatus> = { PASS: 'passed', FAIL: 'failed', SKIP: 'skipped' };

/** Reads what the test program of one package printed under `-test.v`. */
export function readGoPackage(lines: string[], packageName: string): Report {
  const tests: TestResult[] = [];
  const running = new Map<string, { message?: string }>();
  // Go numbers subtests that share a name. The number is removed, since it shifts when a subtest is added.
  const fullName = (title: string): string => nameOf(packageName, title.replace(/#\d{2,}(?=\/|$)/g, ''));
  let current: { message?: string } | undefined;
  let hasEnded = false;
  for (const marked of lines) {
    // Under `go test -json`, each line that the testing package prints begins with a control character.
    const line = marked.replace(/^\ufffd/, '');
    const [, activity, active = ''] = line.match(ACTIVITY) ?? [];
    const [, word = '', title] = line.match(RESULT) ?? [];
    const status = STATUSES[word];
    if (activity) {
      if (activity === 'RUN') running.set(active, {});
      current = running.get(active);
      hasEnded &&= activity !== 'RUN';
    } else if (title && status) {
      const log = running.get(title);
      // A result without an earlier `=== RUN` is a test's own output and is ignored, but a failure is always kept.
      if (!log && status !== 'failed') continue;
      const test = { name: fullName(title), status, message: log?.message };
      tests.push(test);
      running.delete(title);
      current = test;
    } else if (line === 'PASS' || line === 'FAIL') hasEnded = true;
    else if (!hasEnded) appendMessage(current, line.trim());
  }
  if (!hasEnded) {
    for (const [title, { message }] of running) tests.push({ name: fullName(title), status: 'failed', message });
  }
  return { runner: 'Go', tests, problem: hasEnded ? undefined : CUT_OFF };
}

/** Reads the log that Pullhand's hook wrote for one package: its folder, the program's output, and its exit code. */
export function readGoLog(lines: string[], workspace: string): Report {
  const [folder = '', ...output] = lines;
  const exitCode = output.findLast(Boolean)?.match(/^exit code (\d+)$/)?.[1];
  const packageName = folder === workspace ? '' : folder.replace(`${workspace}/`, '');
  const report = readGoPackage(
    output.filter((line) => !line.startsWith('exit code ')),
    packageName,
  );
  // A package can pass without running a test, because of its `TestMain` or of `-list`.
  if (exitCode === '0' && report.tests.length === 0) return { runner: 'Go', tests: [] };
  if (exitCode !== '0' && !report.tests.some(({ status }) => status === 'failed')) {
    report.problem ??= 'a package failed outside its tests';
  }
  return { ...report, tests: report.tests.map((test) => ({ ...test, file: packageName || '.' })) };
}

/** Reads the output of `go test`, which names the tests that pass only under `-v`. */
export const readGo: OutputReader = (lines) => {
  const reports: Report[] = [];
  let start = 0;
  for (const [index, line] of lines.entries()) {
    const packageName = line.match(PACKAGE)?.[1];
    if (!packageName) continue;
    const output = lines.slice(start, index);
    start = index + 1;
    const isVerbose = output.some((printed) => ACTIVITY.test(printed));
    if (!isVerbose && line.startsWith('ok')) continue;
    const report = readGoPackage(output, packageName);
    if (!isVerbose) report.problem = 'it listed only the tests that failed';
    reports.push(report);
  }
  return reports;
};

export const goProblem = (lines: string[]): string | undefined =>
  lines.some((line) => /FAIL(?:\t|\\t)\S+ \[(?:build|setup) failed\]/.test(line))
    ? 'Go: a package did not build.'
    : undefined;
