import { REPORT_LIMITS } from './limits.ts';
import { CUT_OFF, MALFORMED, type Report } from './report.ts';
import type { TestCounts, TestResult, TestStatus } from './results.ts';

const RUNNERS = ['node:test', 'Jest', 'Vitest', 'Mocha', 'pytest', 'unittest'];

const isStatus = (value: unknown): value is TestStatus => ['passed', 'failed', 'skipped'].includes(value as string);
const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

function eventOf(line = ''): Record<string, unknown> {
  try {
    return line.startsWith('{') ? JSON.parse(line) : {};
  } catch {
    return {};
  }
}

function countsOf(value: unknown): TestCounts | undefined {
  const isCount = (count: unknown): count is number => Number.isSafeInteger(count) && Number(count) >= 0;
  const { passed, failed, skipped }: Record<string, unknown> = Object(value);
  return isCount(passed) && isCount(failed) && isCount(skipped) ? { passed, failed, skipped } : undefined;
}

/**
 * Reads what Pullhand's hook in a runner wrote, which is one JSON object on each line:
 * first `{runner}`, then `{file, name, status, message, wasRetried, isListedOnlyOnFailure}` for each test, and last
 * `{end, counts, problem}`.
 */
export function readEvents(text: string, workspace: string): Report | undefined {
  const lines = text.trim().split('\n', REPORT_LIMITS.parts);
  const first = eventOf(lines.shift());
  const runner = RUNNERS.find((known) => known === first.runner);
  if (!runner) return undefined;
  const relative = (value: unknown): string | undefined => textOf(value)?.replaceAll(`${workspace}/`, '');
  const last = eventOf(lines.at(-1)).end ? eventOf(lines.pop()) : undefined;
  const problem = last ? textOf(last.problem) : CUT_OFF;
  const report: Report = { runner, tests: [], counts: countsOf(last?.counts), isFromHook: true, problem };
  for (const line of lines) {
    const { file, name, status, message, wasRetried, isListedOnlyOnFailure } = eventOf(line);
    if (!isStatus(status)) {
      report.problem ??= MALFORMED;
      continue;
    }
    const test: TestResult = { name: relative(name) ?? '', file: relative(file), status, message: textOf(message) };
    if (wasRetried) test.isFlaky = true;
    if (isListedOnlyOnFailure) test.isListedOnlyOnFailure = true;
    report.tests.push(test);
  }
  return report;
}
