import type { Holder } from '../../src/domain/execution/leases.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { AppFiles } from '../../src/environments/served-app.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';

export const appWorkspace = ({ holder }: Holder): string => `app/${holder}`;

/** An app runs between calls, so it gets a workspace of its own: what it writes must never pass for the agent's change. */
export async function appFiles(
  deps: Dependencies,
  holder: Holder,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<AppFiles> {
  const open = await openRun(deps, holder.runId);
  const order = { name: appWorkspace(holder), snapshot, plan: await setupPlanOf(deps, open), signal };
  return {
    version: snapshot.tree,
    prepare: () => open.disk.use(order, async ({ shell }) => shell.run.bind(shell)),
  };
}
