import { listsAll } from '../../domain/evidence/compare.ts';
import type { TestReport } from '../../domain/evidence/evidence.ts';
import { isTestFile } from '../../domain/project/test-files.ts';
import { totalOf } from '../../domain/reports/results.ts';
import type { Compared } from './change.ts';

type Lost = Pick<TestReport, 'removed' | 'skipped'>;

const byTotals = (count: number): string[] => (count > 0 ? [`${count} by the runner's totals`] : []);

/**
 * Adds removed and skipped tests for a run that does not name every test, from deleted test files and the runner's
 * totals.
 */
export function withUnnamedLosses({ runs, files, comparison }: Compared, { removed, skipped }: Lost): Lost {
  if ([runs.base, runs.change].every((run) => run.tests && listsAll(run))) return { removed, skipped };
  const written = new Set(files.all.map(({ after }) => after?.sha));
  const deletedFiles = files.all
    .filter(({ path, before, after }) => !after && isTestFile(path) && !written.has(before?.sha))
    .map(({ path }) => path)
    .filter((path) => !removed.some((name) => name.startsWith(path)));
  const lost = [...removed, ...deletedFiles];
  const before = runs.base.tests?.counts;
  const after = runs.change.tests?.counts;
  if (!before || !after || comparison.reason) return { removed: lost, skipped };
  return {
    removed: lost.length ? lost : byTotals(totalOf(before) - totalOf(after)),
    skipped: skipped.length ? skipped : byTotals(after.skipped - before.skipped),
  };
}
