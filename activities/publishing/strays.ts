import { cancellationSignal } from '@temporalio/activity';
import type { Work } from '../../src/domain/run/run.ts';
import { findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import { writtenPathsOf } from '../../src/store/events.ts';
import { findStrays, type Stray } from '../../src/workspace/strays.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';

const MAX_NAMED = 50;

async function straysIn(sql: Sql, { run, settings, disk }: OpenRun, work: Work): Promise<Stray[]> {
  const leftovers = (await findArtifact(sql, run.id, 'recipe'))?.leftovers ?? [];
  const reports = (settings.reports ?? []).filter(Boolean);
  const writtenPaths = leftovers.length || reports.length ? await writtenPathsOf(sql, run.id) : [];
  return findStrays(disk.store, work, { leftovers, reports, writtenPaths, mirrorHosts: disk.mirrorHosts });
}

/** Returns the work's tree without what must not be published, and records what that was. */
export async function withholdStrays(sql: Sql, open: OpenRun, work: Work): Promise<string> {
  const { store } = open.disk;
  await store.ensure(work);
  const strays = await straysIn(sql, open, work);
  if (!strays.length) return work.tree;
  const replacements = strays.map(({ replacement }) => replacement);
  const tree = await store.withChanges(work.tree, replacements);
  await store.checkpoint(tree, work.commit);
  // A coverage report has hundreds of files, which must not hide a credential.
  const worstFirst = strays.toSorted((one, other) => Number(other.isForBuilder) - Number(one.isForBuilder));
  const files = worstFirst.slice(0, MAX_NAMED).map(({ path, reason }) => ({ path, reason }));
  await saveArtifact(sql, open.run.id, 'withheld', { files }, work.tree);
  return tree;
}

export function strayActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'addsFiles' | 'findCredentials' | 'withholdCredentials'> {
  return {
    async addsFiles({ runId, work }) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensure(work, cancellationSignal());
      return (await store.changes(work.tree, work.commit)).some(({ sha }) => !sha);
    },

    async findCredentials({ runId, work }) {
      const open = await openRun(deps, runId);
      await open.disk.store.ensure(work, cancellationSignal());
      const strays = await straysIn(deps.db, open, work);
      const forBuilder = strays.filter(({ isForBuilder }) => isForBuilder).slice(0, MAX_NAMED);
      return strays.length && !forBuilder.length
        ? 'withhold'
        : forBuilder.map(({ path, reason }) => `${path}: ${reason}`);
    },

    withholdCredentials: async ({ runId, work }) => withholdStrays(deps.db, await openRun(deps, runId), work),
  };
}
