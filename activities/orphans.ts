// Ends runs whose workflow was terminated or lost with Temporal's data. They would otherwise hold their thread forever.

import { randomInt } from 'node:crypto';
import { cancellationSignal } from '@temporalio/activity';
import type { ConversationEvent } from '../src/domain/agent/conversation.ts';
import { isBuilder } from '../src/domain/agent/conversation-id.ts';
import { type Failure, PullhandError } from '../src/domain/common/errors.ts';
import type { Ending, Run } from '../src/domain/run/run.ts';
import { hasEnded } from '../src/domain/run/states.ts';
import { findArtifact } from '../src/store/artifacts.ts';
import { setBranch } from '../src/store/branches.ts';
import { addToCounters } from '../src/store/counters.ts';
import { beginEnding, endRun } from '../src/store/endings.ts';
import { eventsOfType, type LoggedEvent } from '../src/store/events.ts';
import { activeRunIds, getRun } from '../src/store/runs.ts';
import { ensureSettings } from './context/settings.ts';
import type { Dependencies } from './dependencies.ts';
import { unfinishedActivity } from './publishing/unfinished.ts';
import { reportActivity } from './thread/report.ts';
import { statusActivity } from './thread/status.ts';

const GONE: Failure = {
  code: 'InternalError',
  message: "The run's workflow no longer exists in Temporal.",
  retryable: true,
};
const GO_ON = 'Say CONTINUE to resume, or RETRY to start over.';
/** For this long, a temporary failure postpones ending the run to the next round. After that, the step is skipped. */
const PATIENCE_MS = 3_600_000;
/** Temporal's list of open workflows may be wrong, so each round also checks this many runs directly. */
const SPOT_CHECKS = 100;

type TurnInput = LoggedEvent & Pick<ConversationEvent, 'files' | 'epoch'> & { conversation?: string };

/**
 * Picks the runs to look up in Temporal. Looking up thousands of waiting runs one by one would slow the working ones.
 */
export async function runsToAskAbout(
  { workflows, log }: Pick<Dependencies, 'workflows' | 'log'>,
  active: string[],
): Promise<string[]> {
  if (active.length <= SPOT_CHECKS) return active;
  const listed = await workflows.listedRunIds().catch((error: unknown) => {
    log.warn({ err: error }, 'Temporal could not list the open runs, so each will be looked up individually');
    return new Set<string>();
  });
  const first = randomInt(active.length);
  return active.filter((id, index) => !listed.has(id) || (first + index) % active.length < SPOT_CHECKS);
}

/**
 * Saves the run's unfinished files. Only the lost workflow tracked them, so they are derived from its builders' inputs.
 */
async function saveBuildersWork(deps: Dependencies, run: Run, ending: Ending): Promise<void> {
  const inputs: TurnInput[] = await eventsOfType(deps.db, run.id, 'turn_input');
  const given = inputs.filter(({ conversation = '', files }) => files && isBuilder(conversation));
  const start = given[0]?.files;
  const last = given.at(-1);
  if (!start || !last?.files) return;
  // A task's builder has only its own task's files, unless it was given the run's after all tasks had ended.
  const taskEvents = await eventsOfType(deps.db, run.id, 'task_status');
  const isAmidTasks = last.epoch !== undefined && taskEvents.some(({ id }) => id > last.id);
  const files = isAmidTasks ? start : last.files;
  const { tip } = await ensureSettings(deps, run);
  const isMerge = start.commit !== tip;
  await unfinishedActivity(deps).saveUnfinishedWork({
    runId: run.id,
    ending,
    work: { ...files, tip: isMerge ? tip : files.commit },
    startTree: start.tree,
    builder: last.conversation,
    isAmidTasks,
  });
}

/** Does what the workflow's last stage would have done. */
async function endOrphan(deps: Dependencies, run: Run): Promise<void> {
  const { db, log } = deps;
  const runId = run.id;
  const isPublished = (await findArtifact(db, runId, 'commit')) !== undefined;
  const ending: Ending = { status: 'failed', failure: isPublished ? GONE : { ...GONE, next: GO_ON } };
  const begun = (await eventsOfType(db, runId, 'stage_status')).find(({ stage }) => stage === 'finalize');
  if (!begun) await beginEnding(db, runId, ending);
  const isPatient = !begun || Date.now() - Date.parse(begun.at) < PATIENCE_MS;
  function skipUnlessPassing(error: unknown): void {
    const mayPass = cancellationSignal().aborted || (error instanceof PullhandError && error.retryable);
    if (mayPass && isPatient) throw error;
    log.warn({ err: error, runId }, 'Skipped a step while ending an orphaned run');
  }

  if (!isPublished)
    await saveBuildersWork(deps, run, ending).catch((error: unknown) => {
      skipUnlessPassing(error);
      // The branch's name may have been recorded without the branch being created.
      return setBranch(db, runId, null);
    });
  await statusActivity(deps).updateStatus({ runId, ending }).catch(skipUnlessPassing);
  await reportActivity(deps).report({ runId, ending }).catch(skipUnlessPassing);
  await endRun(db, runId, ending);
  await addToCounters(db, [['drift', 'workflows', 1]]);
  log.warn({ runId }, 'Ended a run that had lost its workflow');
}

export async function endOrphanedRuns(deps: Dependencies): Promise<void> {
  const { db, workflows, log } = deps;
  for (const runId of await runsToAskAbout(deps, await activeRunIds(db))) {
    // After a cancel no work could be saved, so leave the remaining runs to the next round.
    cancellationSignal().throwIfAborted();
    const state = await workflows.stateOf(runId);
    // Read the run after the workflow's state, because a workflow ends its run before it closes.
    const run = state === 'running' ? undefined : await getRun(db, runId);
    if (!run || hasEnded(run.status)) continue;
    // A run that has not gathered its context can simply be started, whether its workflow is lost or not yet started.
    if (state === 'unknown' && !run.settings) {
      await workflows.start({ runId });
      continue;
    }
    // The workflow may have started, and gathered its context, between the two reads above.
    if (state === 'unknown' && (await workflows.stateOf(runId)) !== state) continue;
    await endOrphan(deps, run).catch((error: unknown) =>
      log.warn({ err: error, runId }, 'Could not end an orphaned run; will retry in the next round'),
    );
  }
}
