import type { Checked } from '../../activities/types.ts';
import type { LeaseRef } from '../../src/domain/execution/leases.ts';
import { activities, localActivities } from '../activities.ts';
import { withLease } from '../leasing.ts';
import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';

/** Leases the check's services in order of name, so no two runs wait for each other. */
async function runCheck(run: RunState): Promise<Checked> {
  const input = { runId: run.runId, files: run.context.work };
  const services = await localActivities.servicesForCheck(input);
  // The builder who gets a failure back must be able to reproduce it.
  if (run.builder) run.builder.environment ??= services[0];
  run.checks++;
  const holder = `check/${run.checks}`;
  const runWith = ([environment, ...remaining]: string[], leases: LeaseRef[]): Promise<Checked> =>
    environment
      ? withLease(
          { runId: run.runId, environment, holder },
          () => run.status.touch(),
          ({ lease }) => runWith(remaining, [...leases, lease]),
        )
      : activities.runCheck({ ...input, tenancies: leases });
  return runWith(services, []);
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
    const kind = run.builder && (await reasonToRework(run, result));
    if (!kind) return;
    await rework(run, { kind, files: run.context.work });
  }
}
