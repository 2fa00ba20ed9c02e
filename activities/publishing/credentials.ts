import { cancellationSignal } from '@temporalio/activity';
import type { Work } from '../../src/domain/run/run.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import { findCredentials } from '../../src/workspace/credential-scan.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';

const MAX_NAMED = 50;

/** Returns the work's tree without the new files that look like credentials, and records which they were. */
export async function withholdCredentials(sql: Sql, { run, disk: { store } }: OpenRun, work: Work): Promise<string> {
  await store.ensure(work);
  const files = await findCredentials(store, work);
  if (!files.length) return work.tree;
  const deletions = files.map(({ path }) => ({ path, mode: '100644', sha: null }));
  const tree = await store.withChanges(work.tree, deletions);
  await store.checkpoint(tree, work.commit);
  await saveArtifact(sql, run.id, 'withheld', { files: files.slice(0, MAX_NAMED) }, work.tree);
  return tree;
}

export function credentialActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'findCredentials' | 'withholdCredentials'> {
  return {
    async findCredentials({ runId, work }) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensure(work, cancellationSignal());
      return (await findCredentials(store, work)).slice(0, MAX_NAMED).map(({ path, reason }) => `${path}: ${reason}`);
    },

    withholdCredentials: async ({ runId, work }) => withholdCredentials(deps.db, await openRun(deps, runId), work),
  };
}
