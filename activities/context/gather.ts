import { hostname } from 'node:os';
import { cancellationSignal } from '@temporalio/activity';
import pTimeout from 'p-timeout';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { servicesOf } from '../../src/store/environments.ts';
import { appendEvent } from '../../src/store/events.ts';
import { getRun } from '../../src/store/runs.ts';
import { discardRunDisk, keepRunDisk } from '../../src/workspace/disk-cleanup.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { withStartingTest } from '../reproductions/kept.ts';
import type { RegularActivities } from '../types.ts';
import { continueStoppedRun } from './continuation.ts';
import { hydrate } from './hydrate.ts';
import { firstWork } from './pull-state.ts';
import { ensureSettings, workflowSettingsOf } from './settings.ts';
import type { StartingPoint } from './starting-point.ts';

/** The time limit for gathering context. It excludes a repository's first clone and its `setup`. */
const GATHERING_MS = 120_000;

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
    const { merged: fresh, pull } = await firstWork(open, start);
    const merged = (await continueStoppedRun(db, open, fresh.work)) ?? {
      ...fresh,
      work: await withStartingTest(deps, open, fresh.work),
    };
    const message = new PullhandError('ContextTimedOut', 'Reading the thread and the repository took over 2 minutes.');
    await pTimeout(hydrate(deps, open, { ...start, commit: merged.work.commit, pull }), {
      milliseconds: GATHERING_MS,
      message,
    });
    const [environment] = PIPELINES[open.run.pipeline].revises ? await servicesOf(db, runId) : [];
    return { ...merged, terms: { ...workflowSettingsOf(open.run, open.settings), environment } };
  }

  return {
    // Gathering only reads and can be repeated, so a cancel need not wait for a request that hangs.
    gatherContext: ({ runId }) => pTimeout(gather(runId), { milliseconds: Infinity, signal: cancellationSignal() }),

    async discardWorkspaces({ runId }) {
      const path = (await getRun(db, runId)).input.options.debug && (await keepRunDisk(deps.disk.root, runId));
      if (path) await saveArtifact(db, runId, 'workspace', { host: hostname(), path });
      else await discardRunDisk(deps.disk.root, runId);
    },
  };
}
