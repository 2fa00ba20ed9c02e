import { cancellationSignal } from '@temporalio/activity';
import { type CommandRecord, recordOf } from '../../src/domain/execution/sandbox.ts';
import { offlineWithoutHosts } from '../../src/domain/network/package-managers.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';

const COMMAND_MS = 300_000;
const KEPT_BYTES = 10_000;

/**
 * Runs a finding's command in a fresh workspace, so that files left by Baron or another command cannot make it fail.
 */
export async function runAlone(
  deps: Dependencies,
  open: OpenRun,
  snapshot: Snapshot,
  name: string,
  script: string,
): Promise<{ record: CommandRecord; wasStopped: boolean }> {
  const signal = cancellationSignal();
  const plan = await setupPlanOf(deps, open);
  const hosts = plan.workingHosts;
  await open.disk.discard([name]);
  const outcome = await open.disk.use({ name, snapshot, plan, signal }, ({ shell }) =>
    shell.run({
      script,
      hosts,
      env: offlineWithoutHosts(hosts),
      timeoutMs: COMMAND_MS,
      keepBytes: KEPT_BYTES,
      label: { title: "A finding's command", command: script, isStored: true },
      signal,
    }),
  );
  signal.throwIfAborted();
  await open.disk.discard([name]);
  // A notice means that the sandbox stopped the command or blocked a host, so the failure proves nothing.
  return { record: recordOf(script, outcome), wasStopped: outcome.exitCode !== 0 && outcome.notices.length > 0 };
}
