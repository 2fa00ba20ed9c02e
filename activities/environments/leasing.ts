import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import { type Dependencies, openRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import type { RegularActivities } from '../types.ts';
import { appWorkspace } from './app-files.ts';

/**
 * One activity waits at most this long for capacity. A draining worker waits for it, so it cannot be much longer, and
 * each activity adds to the workflow's history, so it cannot be much shorter.
 */
const MAX_WAIT_MS = 30_000;
const POLL_MS = 500;

export function leasingActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'acquireEnvironment' | 'holdEnvironment' | 'releaseEnvironment'> {
  const { environments } = deps;
  return {
    async acquireEnvironment({ isPatient, ...request }) {
      const signal = cancellationSignal();
      const deadline = Date.now() + MAX_WAIT_MS;
      const { workingHosts: hosts } = await setupPlanOf(deps, await openRun(deps, request.runId));
      for (;;) {
        const lease = await environments.acquire(request, { hosts, signal });
        if (lease || !isPatient || Date.now() > deadline) return lease?.kind ?? 'full';
        await sleep(POLL_MS, undefined, { signal });
      }
    },

    holdEnvironment: async (request) => void (await environments.hold(request, cancellationSignal())),

    async releaseEnvironment(holder) {
      await environments.release(holder);
      await (await openRun(deps, holder.runId)).disk.discard([appWorkspace(holder)]);
    },
  };
}
