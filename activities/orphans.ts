// A run whose workflow was terminated, or lost with Temporal's data, would otherwise hold its thread for ever.

import { randomInt } from 'node:crypto';
import { cancellationSignal } from '@temporalio/activity';
import type { ConversationEvent } from '../src/domain/agent/conversation.ts';
import type { Ending, Run } from '../src/domain/run/run.ts';
import { hasEnded } from '../src/domain/run/states.ts';
import { findArtifact } from '../src/store/artifacts.ts';
import { addToCounters } from '../src/store/counters.ts';
import { beginEnding, endRun } from '../src/store/endings.ts';
import { eventsAfter, type LoggedEvent } from '../src/store/events.ts';
import { stagesOf } from '../src/store/progress.ts';
import { activeRunIds, getRun } from '../src/store/runs.ts';
import { ensureSettings } from './context/settings.ts';
import type { Dependencies } from './dependencies.ts';
import { unfinishedActivity } from './publishing/unfinished.ts';
import { reportActivity } from './thread/report.ts';
import { statusActivity } from './thread/status.ts';

const ENDING: Ending = {
  status: 'failed',
  failure: {
    code: 'InternalError',
    message: "The run's workflow is gone from Temporal.",
    next: 'Say CONTINUE to go on, or RETRY to start anew.',
    retryable: true,
  },
};
/** Temporal's list may be wrong, so each round asks about this many runs whatever it says. */
const SPOT_CHECKS = 100;
const MAX_EVENTS = 10_000;
const BUILDERS = /^(build|code)(\/|$)/;

type TurnInput = LoggedEvent & Pick<ConversationEvent, 'files' | 'epoch'> & { conversation?: string };

/** Asking Temporal about thousands of waiting runs, one by one, would slow those that work. */
export async function runsToAskAbout(
  { workflows, log }: Pick<Dependencies, 'workflows' | 'log'>,
  active: string[],
): Promise<string[]> {
  if (active.length <= SPOT_CHECKS) return active;
  const listed = await workflows.listedRunIds().catch((error: unknown) => {
    log.warn({ err: error }, 'Temporal could not list the open runs, so it is asked about each');
    return new Set<string>();
  });
  const first = randomInt(active.length);
  return active.filter((id, index) => !listed.has(id) || (first + index) % active.length < SPOT_CHECKS);
}

/** Only the workflow knew the run's files, so they are worked out from what its builders were given. */
async function saveBuildersWork(deps: Dependencies, run: Run): Promise<void> {
  const inputs: TurnInput[] = await eventsAfter(deps.db, run.id, 0, MAX_EVENTS, 'turn_input');
  const given = inputs.filter(({ conversation = '', files }) => files && BUILDERS.test(conversation));
  const start = given[0]?.files;
  const last = given.at(-1);
  if (!start || !last?.files || (await findArtifact(deps.db, run.id, 'commit'))) return;
  const isBuilt = (await stagesOf(deps.db, run.id)).some(({ name, status }) => name === 'build' && status === 'passed');
  const isAmidTasks = last.epoch !== undefined && !isBuilt;
  const files = isAmidTasks ? start : last.files;
  const { tip } = await ensureSettings(deps, run);
  const isMerge = start.commit !== tip;
  await unfinishedActivity(deps).saveUnfinishedWork({
    runId: run.id,
    ending: ENDING,
    work: { ...files, tip: isMerge ? tip : files.commit },
    startTree: start.tree,
    builder: last.conversation,
    isAmidTasks,
  });
}

/** Does what the workflow's last stage would have done. */
async function endOrphan(deps: Dependencies, run: Run): Promise<void> {
  const { db, log } = deps;
  const about = { runId: run.id, ending: ENDING };
  const warn = (error: unknown): void => log.warn({ err: error, runId: run.id }, 'A step of ending a run failed');
  await beginEnding(db, run.id, ENDING);
  await saveBuildersWork(deps, run).catch(warn);
  await statusActivity(deps).updateStatus(about).catch(warn);
  await reportActivity(deps).report(about).catch(warn);
  await endRun(db, run.id, ENDING);
  await addToCounters(db, [['drift', 'workflows', 1]]);
  log.warn({ runId: run.id }, 'A run had lost its workflow');
}

export async function endOrphanedRuns(deps: Dependencies): Promise<void> {
  const { db, workflows } = deps;
  for (const runId of await runsToAskAbout(deps, await activeRunIds(db))) {
    // The rest is left to the next round, since no work could be saved from here on.
    cancellationSignal().throwIfAborted();
    const state = await workflows.stateOf(runId);
    // Read after the state: a workflow ends its run before it closes.
    const run = state === 'running' ? undefined : await getRun(db, runId);
    if (!run || hasEnded(run.status)) continue;
    // A run that has not gathered its context can simply be started, whether its workflow is lost or not yet started.
    if (state === 'unknown' && !run.settings) {
      await workflows.start({ runId });
      continue;
    }
    // The workflow may have started, and gathered its context, between the two reads above.
    if (state === 'unknown' && (await workflows.stateOf(runId)) !== state) continue;
    await endOrphan(deps, run);
  }
}
