import type { Holder } from '../../src/domain/execution/leases.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { AppFiles } from '../../src/environments/served-app.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';

export const appWorkspace = ({ holder }: Holder): string => `app/${holder}`;

/**
 * A served app runs between tool calls, so it gets its own workspace: what it writes must not count as the agent's
 * change.
 */
export async function appFiles(
  deps: Dependencies,
  holder: Holder,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<AppFiles> {
  const open = await openRun(deps, holder.runId);
  const request = { name: appWorkspace(holder), snapshot, plan: await setupPlanOf(deps, open), signal };
  return {
    version: snapshot.tree,
    prepare: () => open.disk.use(request, async ({ shell }) => shell.run.bind(shell)),
  };
}
