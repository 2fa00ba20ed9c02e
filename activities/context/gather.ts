import { hostname } from 'node:os';
import { cancellationSignal } from '@temporalio/activity';
import pTimeout from 'p-timeout';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { PIPELINES } from '../../src/domain/run/pipelines.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { servicesOf } from '../../src/store/environments.ts';
import { appendEvent } from '../../src/store/events.ts';
import { getRun } from '../../src/store/runs.ts';
import { discardRunDisk, keepRunDisk } from '../../src/workspace/disk-cleanup.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { Merged, RegularActivities } from '../types.ts';
import { continueStoppedRun } from './continuation.ts';
import { hydrate } from './hydrate.ts';
import { ensureSettings, workflowSettingsOf } from './settings.ts';
import type { StartingPoint } from './starting-point.ts';

/** The time limit for gathering context. It excludes a repository's first clone and its `setup`. */
const GATHERING_MS = 120_000;

/**
 * Returns the files that a run starts with. For a conflict they are the merge, expressed as a change to the base, so
 * that none of the base's own changes are uploaded to GitHub.
 */
async function firstWork(store: ObjectStore, run: Run, { baseHead, tip }: StartingPoint): Promise<Merged> {
  if (run.request.cause !== 'conflict')
    return { work: { commit: tip, tip, tree: await store.treeOf(tip) }, conflicts: [] };
  const { tree, conflicts } = await store.merge(tip, baseHead);
  await store.checkpoint(tree, baseHead);
  return { work: { commit: baseHead, tip, tree }, conflicts };
}

export function contextActivities(deps: Dependencies): Pick<RegularActivities, 'gatherContext' | 'discardWorkspaces'> {
  const { db } = deps;

  async function fetchStart(runId: string): Promise<{ open: OpenRun; start: StartingPoint }> {
    const start = await ensureSettings(deps, await getRun(db, runId));
    const open = await openRun(deps, runId);
    for (const commit of new Set([start.baseHead, start.tip]))
      await open.disk.store.ensureCommit(commit, cancellationSignal());
    return { open, start };
  }

  async function gather(runId: string): ReturnType<RegularActivities['gatherContext']> {
    await appendEvent(db, runId, { type: 'hydration_started' }, { key: 'hydration_started' });
    const { open, start } = await fetchStart(runId);
    const fresh = await firstWork(open.disk.store, open.run, start);
    const merged = (await continueStoppedRun(db, open, fresh.work)) ?? fresh;
    const message = new PullhandError('ContextTimedOut', 'Reading the thread and the repository took over 2 minutes.');
    await pTimeout(hydrate(deps, open, start, merged.work.commit), { milliseconds: GATHERING_MS, message });
    const [environment] = PIPELINES[open.run.pipeline].reusesEnvironment ? await servicesOf(db, runId) : [];
    return { ...merged, terms: { ...workflowSettingsOf(open.run, open.settings), environment } };
  }

  return {
    // Gathering only reads and can be repeated, so a cancel need not wait for a request that hangs.
    gatherContext: ({ runId }) => pTimeout(gather(runId), { milliseconds: Infinity, signal: cancellationSignal() }),

    async discardWorkspaces({ runId }) {
      const path = (await getRun(db, runId)).request.options.debug && (await keepRunDisk(deps.disk.root, runId));
      if (path) await saveArtifact(db, runId, 'workspace', { host: hostname(), path });
      else await discardRunDisk(deps.disk.root, runId);
    },
  };
}
