import type { Checked } from '../../activities/types.ts';
import type { Tenancy } from '../../src/domain/execution/leases.ts';
import { books, effects } from '../activities.ts';
import { withLease } from '../leasing.ts';
import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';

/** Leases the check's services in order of name, so no two runs wait for each other. */
async function runCheck(run: RunState): Promise<Checked> {
  const order = { runId: run.runId, files: run.footing.work };
  const services = await books.servicesForCheck(order);
  // The builder who gets a failure back must be able to make it happen.
  if (run.builder) run.builder.environment ??= services[0];
  const holder = `check/${++run.checks}`;
  const runWith = ([environment, ...rest]: string[], tenancies: Tenancy[]): Promise<Checked> =>
    environment
      ? withLease(
          { runId: run.runId, environment, holder },
          () => run.status.touch(),
          ({ tenancy }) => runWith(rest, [...tenancies, tenancy]),
        )
      : effects.runCheck({ ...order, tenancies });
  return runWith(services, []);
}

async function reasonToRework(
  run: RunState,
  result: Checked,
): Promise<'feedback' | 'check_failed' | 'tests_changed' | undefined> {
  if (await books.hasUnheardWords({ runId: run.runId })) return 'feedback';
  if (result === 'failed' && run.fixRoundsUsed < run.footing.terms.fixRounds) {
    run.fixRoundsUsed++;
    return 'check_failed';
  }
  if (result === 'tests_changed' && !run.hasAskedAboutTests) {
    run.hasAskedAboutTests = true;
    return 'tests_changed';
  }
  return undefined;
}

/** Ends with evidence for the work as it then is. A check that still fails does not stop the run: it makes a draft. */
export async function check(run: RunState): Promise<void> {
  for (;;) {
    const result = run.footing.terms.sequence.includes('check') ? await runCheck(run) : 'none';
    run.hasFailedCheck = result === 'failed';
    const kind = run.builder && (await reasonToRework(run, result));
    if (!kind) return;
    await rework(run, { kind, files: run.footing.work });
  }
}
