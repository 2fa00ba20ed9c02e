import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import { type Dependencies, openRun } from '../dependencies.ts';
import { workingHosts } from '../recipe/setup-plan.ts';
import type { RegularActivities } from '../types.ts';
import { appWorkspace } from './app-files.ts';

/** A wait is cut into calls this long: a worker that drains waits for one, and each adds to the workflow's history. */
const PATIENCE_MS = 30_000;
const ASK_AGAIN_MS = 500;

export function leasingActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'acquireEnvironment' | 'holdEnvironment' | 'releaseEnvironment'> {
  const { environments } = deps;
  return {
    async acquireEnvironment({ isPatient, ...order }) {
      const [signal, deadline] = [cancellationSignal(), Date.now() + PATIENCE_MS];
      const hosts = workingHosts(deps, await openRun(deps, order.runId));
      for (;;) {
        const lease = await environments.acquire(order, { hosts, signal });
        if (lease || !isPatient || Date.now() > deadline) return lease?.kind ?? 'full';
        await sleep(ASK_AGAIN_MS, undefined, { signal });
      }
    },

    holdEnvironment: async (order) => void (await environments.hold(order, cancellationSignal())),

    async releaseEnvironment(holder) {
      await environments.release(holder);
      await (await openRun(deps, holder.runId)).disk.discard([appWorkspace(holder)]);
    },
  };
}
