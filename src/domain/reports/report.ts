import { clipMiddle, oneLine, printable } from '../text/clip.ts';
import { REPORT_LIMITS } from './limits.ts';
import { countTests, type TestCounts, type TestResult, type TestRun, totalOf } from './results.ts';

/** What one runner said about one of its runs. */
export interface Report {
  runner: string;
  tests: TestResult[];
  /** The runner's own totals, if it gives any. */
  counts?: TestCounts;
  /** A hook recorded every result, so the list is complete even if the runner's totals count some failures twice. */
  isFromHook?: true;
  /** Why tests may be missing from the list. */
  problem?: string;
}

/** Finds a runner's reports in the lines that a check printed. */
export type OutputReader = (lines: string[]) => Report[];

export const CUT_OFF = 'the run ended before all tests had finished';
export const MALFORMED = 'part of its report is malformed';
export const WRONG_TOTALS = 'its totals do not match the tests that it listed';
const TOO_MANY_TESTS = `There are more than ${REPORT_LIMITS.tests.toLocaleString('en')} tests, so only the totals were read.`;
const MAX_PROBLEMS = 10;

/** Joins a test's name. Concatenation lets many tests share a long prefix in memory, where `join` would copy it. */
export const nameOf = (...parts: (string | undefined)[]): string =>
  parts.reduce<string>((name, part) => (name && part ? `${name} > ${part}` : name || part || ''), '');

export const countsOf = (report: Report): TestCounts => report.counts ?? countTests(report.tests);

export const linesOf = (output: string): string[] =>
  printable(output)
    .split('\n', REPORT_LIMITS.parts)
    .map((line) => line.slice(0, REPORT_LIMITS.lineLength).trimEnd());

/** Adds a line to a failure's message, while there is room for it. */
export function appendMessage(test: { message?: string } | undefined, line: string): void {
  if (!test || (test.message?.length ?? 0) > 4 * REPORT_LIMITS.messageLength) return;
  test.message = test.message ? `${test.message}\n${line}` : line;
}

/** Temporary paths and addresses in memory get into the names of parametrised tests, and differ in every run. */
const stableName = (name: string): string =>
  oneLine(printable(name.slice(0, 4 * REPORT_LIMITS.nameLength)), REPORT_LIMITS.nameLength)
    .replace(/(?<![\w.])\/(?:var\/)?tmp\/[^\s'"\])]+/g, '/tmp/…')
    .replace(/(?<= at )0x[\da-f]{6,}|\b0xc000[\da-f]{6}\b|(?<=\w@)[\da-f]{6,8}\b/g, '…')
    .toWellFormed() || '(unnamed)';

function cleaned({ name, status, message, file, isFlaky, isListedOnlyOnFailure }: TestResult): TestResult {
  const test: TestResult = { name: stableName(name), status };
  if (status === 'failed' && message?.trim()) {
    test.message = printable(clipMiddle(message.trim(), REPORT_LIMITS.messageLength)).toWellFormed();
  }
  if (file && file.length <= REPORT_LIMITS.nameLength && !/\p{Cc}/u.test(file)) test.file = file.toWellFormed();
  if (isFlaky && status === 'passed') test.isFlaky = true;
  if (isListedOnlyOnFailure) test.isListedOnlyOnFailure = true;
  return test;
}

function problemOf(report: Report): string | undefined {
  if (report.problem || report.isFromHook || !report.counts) return report.problem;
  const listed = countTests(report.tests);
  const { passed, failed, skipped } = report.counts;
  if (listed.passed === passed && listed.failed === failed && listed.skipped === skipped) return undefined;
  return totalOf(listed) === 0 ? 'it reported only totals, without test names' : WRONG_TOTALS;
}

/** Joins the reports of one check. Returns undefined if they hold no test. Past the limit, only totals are kept. */
export function combineReports(reports: Report[], otherProblems: string[] = []): TestRun | undefined {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  const isOverLimit = reports.reduce((sum, { tests }) => sum + tests.length, 0) > REPORT_LIMITS.tests;
  const problems = new Set(isOverLimit ? [TOO_MANY_TESTS, ...otherProblems] : otherProblems);
  for (const report of reports) {
    const own = countsOf(report);
    for (const status of ['passed', 'failed', 'skipped'] as const) counts[status] += own[status];
    const problem = problemOf(report);
    if (problem) problems.add(`${report.runner}: ${oneLine(problem, 200)}.`);
  }
  const tests = isOverLimit ? [] : reports.flatMap((report) => report.tests.map(cleaned));
  if (tests.length === 0 && totalOf(counts) === 0) return undefined;
  return {
    tests,
    counts,
    runners: [...new Set(reports.map(({ runner }) => runner))],
    isComplete: problems.size === 0,
    problems: [...problems].slice(0, MAX_PROBLEMS),
  };
}
