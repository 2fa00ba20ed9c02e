// Reruns the tests that fail on either side, so that a transient failure neither excuses nor blames the change.
import { compareRuns } from '../../domain/evidence/compare.ts';
import { afterPartialRerun, afterWholeRerun } from '../../domain/evidence/rerun.ts';
import { wasStopped } from '../../domain/reports/check-run.ts';
import type { TestResult } from '../../domain/reports/results.ts';
import type { Checked } from '../runs/checker.ts';
import type { Change, Compared } from './change.ts';

async function lookAgain(
  { checker, sides, runs }: Change,
  side: 'base' | 'change',
  tests?: TestResult[],
): Promise<Checked> {
  const first = runs[side];
  if (tests?.length === 0 || wasStopped(first)) return first;
  const request = { subject: { name: `the ${side} again` }, isRerun: true };
  const second = await checker.check(sides[side], { ...request, only: tests && { tests, of: first } });
  const settled = tests && second.isPartial ? afterPartialRerun(first, tests, second) : undefined;
  if (settled) return settled;
  const whole = second.isPartial ? await checker.check(sides[side], request) : second;
  return side === 'base' ? whole : afterWholeRerun(first, whole, first.seen !== 'now');
}

export async function compareWithSecondLook(change: Change): Promise<Compared> {
  const { runs, sources } = change;
  const first = compareRuns(runs.base, runs.change, sources);
  const { broken, already_failing, fixed } = first.lists;
  const red = [...broken, ...already_failing];
  const onChange = runs.change.seen === 'now' ? red : [...red, ...fixed];
  const onBase = [...red, ...fixed].flatMap((test) => first.baseOf.get(test) ?? []);
  // If no named test explains the failure, rerun the whole base: it may have started failing since its result was
  // stored.
  const isUnexplained = first.reason !== undefined && broken.every((test) => test.isListedOnlyOnFailure);
  const needsWholeBase = isUnexplained && runs.base.seen === 'stored';
  const now = {
    change: await lookAgain(change, 'change', onChange),
    base: await lookAgain(change, 'base', needsWholeBase ? undefined : onBase),
  };
  return { ...change, runs: now, comparison: compareRuns(now.base, now.change, sources) };
}
