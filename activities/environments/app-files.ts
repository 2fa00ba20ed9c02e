import type { Holder } from '../../src/domain/execution/leases.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { AppFiles } from '../../src/environments/served-app.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { type Dependencies, openRun, recipeOf } from '../dependencies.ts';

export const appWorkspace = ({ holder }: Holder): string => `app/${holder}`;

/** An app runs between calls, so it gets a workspace of its own: what it writes must never pass for the agent's change. */
export async function appFiles(
  deps: Dependencies,
  holder: Holder,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<AppFiles> {
  const [{ target, disk }, project] = await Promise.all([
    openRun(deps, holder.runId),
    getArtifact(deps.db, holder.runId, 'project'),
  ]);
  const order = { name: appWorkspace(holder), snapshot, recipe: recipeOf(deps, target, project), signal };
  return {
    version: snapshot.tree,
    prepare: () => disk.use(order, async (workspace) => workspace.run.bind(workspace)),
  };
}
