import { Context } from '@temporalio/activity';
import type { UnnoticedSearch } from '../../src/domain/evidence/evidence.ts';
import type { CheckRun } from '../../src/domain/reports/check-run.ts';
import { compareRuns } from '../../src/domain/reports/compare.ts';
import { revertsOf } from '../../src/workspace/reverts.ts';
import { type Checker, outcomeOf } from './checker.ts';

/** Without a part, the code may hang. A check that takes this much longer than it did has noticed. */
const HANG = { factor: 3, extraMs: 20_000 };

/** Takes back the change's parts one at a time, and names those whose absence the check does not notice. */
export async function findUnnoticed(
  checker: Checker,
  change: CheckRun,
  { limitMs, checkMs }: { limitMs: number; checkMs: number },
): Promise<UnnoticedSearch & { places: string[] }> {
  const deadline = Date.now() + limitMs;
  const { reverts, leftOut } = await revertsOf(checker.store, checker.base, checker.files.tree);
  const places: string[] = [];
  let tried = 0;
  for (const { place, tree } of reverts) {
    const files = await tree();
    const leftMs = deadline - Date.now();
    if (leftMs < checkMs && !checker.knows(files)) continue;
    const hangMs = checkMs * HANG.factor + HANG.extraMs;
    const timeout = AbortSignal.timeout(Math.max(1, Math.min(leftMs, hangMs)));
    const without = await checker.check(files, timeout).catch((error: unknown) => {
      if (!timeout.aborted || Context.current().cancellationSignal.aborted) throw error;
    });
    if (!without && leftMs < hangMs) continue;
    tried++;
    if (without && compareRuns(outcomeOf(change), outcomeOf(without)).isPassed) places.push(place);
  }
  return { places, tried, leftOut: leftOut + reverts.length - tried };
}
