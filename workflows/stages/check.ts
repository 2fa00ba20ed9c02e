import { isCancellation, log, patched } from '@temporalio/workflow';
import type { Checked } from '../../activities/types.ts';
import type { LeaseRef } from '../../src/domain/execution/leases.ts';
import { activities, localActivities, shortRetryActivities } from '../activities.ts';
import { withLease } from '../leasing.ts';
import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';
import { awaitBaseCheck } from './context.ts';

/** Leases the check's services in order of name, so no two runs wait for each other. */
function withServices<Result>(
  run: RunState,
  services: string[],
  work: (tenancies: LeaseRef[]) => Promise<Result>,
): Promise<Result> {
  run.checks++;
  const holder = `check/${run.checks}`;
  const runWith = ([environment, ...remaining]: string[], leases: LeaseRef[]): Promise<Result> =>
    environment
      ? withLease(
          { runId: run.runId, environment, holder },
          () => run.status.touch(),
          ({ lease }) => runWith(remaining, [...leases, lease]),
        )
      : work(leases);
  return runWith(services, []);
}

async function runCheck(run: RunState): Promise<Checked> {
  await awaitBaseCheck(run);
  const input = { runId: run.runId, files: run.context.work };
  const services = await localActivities.servicesForCheck(input);
  // The builder who gets a failure back must be able to reproduce it.
  if (run.builder) run.builder.environment ??= services[0];
  return withServices(run, services, (tenancies) => activities.runCheck({ ...input, tenancies }));
}

/** Returns true if the files passed their check and have not yet been searched for uncovered changes. */
export const needsSearch = (run: RunState): boolean =>
  run.isSearchDue && !run.isUnchanged && patched('search-after-the-verdict');

/** Searches for uncovered changes. The verdict does not depend on this, so a failure does not end the run. */
export async function searchForUnnoticed(run: RunState): Promise<void> {
  run.isSearchDue = false;
  const input = { runId: run.runId, files: run.context.work };
  try {
    const services = await localActivities.servicesForCheck({ ...input, isForSearch: true });
    await withServices(run, services, (tenancies) => shortRetryActivities.findUnnoticed({ ...input, tenancies }));
  } catch (error) {
    if (!isCancellation(error)) log.warn('The search for unnoticed parts failed', { error });
  }
}

async function reasonToRework(
  run: RunState,
  result: Checked,
): Promise<'feedback' | 'check_failed' | 'tests_changed' | undefined> {
  if (await localActivities.hasUnheardWords({ runId: run.runId })) return 'feedback';
  if (result === 'failed' && run.fixRoundsUsed < run.context.settings.fixRounds) {
    run.fixRoundsUsed++;
    return 'check_failed';
  }
  if (result === 'tests_changed' && !run.hasAskedAboutTests) {
    run.hasAskedAboutTests = true;
    return 'tests_changed';
  }
  return undefined;
}

/**
 * Runs the check and its fix rounds, and ends with evidence for the final files. A check that still fails does not stop
 * the run: it makes a draft.
 */
export async function check(run: RunState): Promise<void> {
  while (!run.isUnchanged) {
    const result = run.context.settings.sequence.includes('check') ? await runCheck(run) : 'none';
    run.hasFailedCheck = result === 'failed';
    run.isSearchDue = result === 'passed' || result === 'tests_changed';
    const kind = run.builder && (await reasonToRework(run, result));
    if (!kind) return;
    await rework(run, { kind, files: run.context.work });
  }
}
