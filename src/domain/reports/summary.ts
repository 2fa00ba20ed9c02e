import type { OutputReader } from './report.ts';
import type { TestCounts } from './results.ts';

/** Adds up the numbers that stand before any of these words, as in "3 failed, 1 error". */
export function countBefore(text: string, words: string): number {
  const matches = text.matchAll(new RegExp(`\\b(\\d{1,9}) (?:${words})\\b`, 'gi'));
  return [...matches].reduce((sum, match) => sum + Number(match[1]), 0);
}

/** Adds up the numbers that follow any of these words, as in "Failures: 3" or "(failures=3, errors=1)". */
export function countAfter(text: string, words: string): number {
  const matches = text.matchAll(new RegExp(`(?:^|[(,] ?)(?:${words})(?:=|: | )(\\d{1,9})\\b`, 'gim'));
  return [...matches].reduce((sum, match) => sum + Number(match[1]), 0);
}

export const countsFromTotal = (total: number, { failed, skipped }: Omit<TestCounts, 'passed'>): TestCounts => ({
  passed: Math.max(0, total - failed - skipped),
  failed,
  skipped,
});

/** Builds a reader for a runner's totals. `read` gets each matching line, and that line joined with the next six. */
export const summaryReader =
  (runner: string, pattern: RegExp, read: (line: string, following: string) => TestCounts): OutputReader =>
  (lines) =>
    lines.flatMap((line, index) =>
      pattern.test(line) ? [{ runner, tests: [], counts: read(line, lines.slice(index, index + 7).join('\n')) }] : [],
    );
