import { cancellationSignal } from '@temporalio/activity';
import type { UnnoticedSearch } from '../../src/domain/evidence/evidence.ts';
import { compareRuns } from '../../src/domain/reports/compare.ts';
import { revertsOf } from '../../src/workspace/reverts.ts';
import { type Checker, outcomeOf } from './checker.ts';
import type { Compared } from './test-files.ts';

/** Takes back the change's parts one at a time, and names those whose absence the check does not notice. */
export async function findUnnoticed(
  checker: Checker,
  { change, comparison }: Compared,
  limitMs: number,
): Promise<UnnoticedSearch & { places: string[] }> {
  const deadline = Date.now() + limitMs;
  const timeout = AbortSignal.timeout(Math.min(limitMs, 2 ** 31 - 1));
  const { reverts, leftOut } = await revertsOf(checker.store, checker.base, checker.files.tree);
  const places: string[] = [];
  let tried = 0;
  for (const { place, tree } of reverts) {
    const files = await tree();
    if (deadline - Date.now() < checker.checkMs && !checker.knows(files)) continue;
    const without = await checker.checkOnce(files, timeout).catch((error: unknown) => {
      if (!timeout.aborted || cancellationSignal().aborted) throw error;
    });
    if (!without) continue;
    tried++;
    const { isPassed, broken } = compareRuns(outcomeOf(change), outcomeOf(without));
    const failsByChance = broken.length > 0 && broken.every((name) => comparison.flaky.includes(name));
    if (isPassed || failsByChance) places.push(place);
  }
  return { places, tried, leftOut: leftOut + reverts.length - tried };
}
