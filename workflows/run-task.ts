import {
  condition,
  defineSignal,
  type ExternalWorkflowHandle,
  getExternalWorkflowHandle,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { QuestionSource, TurnCause } from '../src/domain/agent/turns.ts';
import type { Snapshot } from '../src/domain/run/run.ts';
import { activities, localActivities } from './activities.ts';
import { clearMarkers } from './markers.ts';
import { type AgentRef, type Ask, Turns } from './turns.ts';

const MAX_REJECTIONS = 2;

export interface TaskStart {
  runId: string;
  task: string;
  /** The builder's conversation. */
  conversation: string;
  environment?: string;
  /** The run's files before any task. */
  start: Snapshot;
}

export type TaskOutcome = { status: 'passed'; builder: AgentRef } | { status: 'failed' };

export interface TaskQuestion {
  workflowId: string;
  task: string;
  source: QuestionSource;
}

export const taskAsks = defineSignal<[TaskQuestion]>('TaskAsks');
export const taskAnswered = defineSignal<[question: number]>('TaskAnswered');
/** Tells the run that a task has begun or stopped waiting for its environment. */
export const taskWaits = defineSignal('TaskWaits');

const parentRun = (): ExternalWorkflowHandle => getExternalWorkflowHandle(workflowInfo().parent?.workflowId ?? '');

/** Passes a task's questions to the run, since only the run knows whether other tasks are still working. */
function askingThroughRun(task: string): Ask {
  const { workflowId } = workflowInfo();
  let last = 0;
  setHandler(taskAnswered, (question) => {
    last = question;
  });
  return async (source) => {
    const before = last;
    await parentRun().signal(taskAsks, { workflowId, task, source });
    await condition(() => last !== before);
    return last;
  };
}

/**
 * Builds, verifies and merges one task of a plan. A rejection or a conflict starts a new attempt by the same builder.
 * Conflicts need no limit, since each means that another task has passed.
 */
export async function runTask({ runId, task, conversation, environment, start }: TaskStart): Promise<TaskOutcome> {
  const turns = new Turns(runId, () => parentRun().signal(taskWaits), `${conversation}/`);
  const ask = askingThroughRun(task);
  let cause: TurnCause | undefined;
  let conflicts: string[] = [];

  let rejections = 0;
  for (let number = 1; ; number++) {
    const { epoch, files: given } = await localActivities.beginAttempt({ runId, task, conversation, number, start });
    const attempt = { runId, task, epoch };
    const builder = { conversation, stage: 'build', task, epoch, environment } as const;
    let { files } = await turns.runAgent(builder, cause ?? { kind: 'start', files: given }, ask);
    await clearMarkers(
      () => activities.inspectTask({ ...attempt, files, conflicts }),
      async (marked) => {
        ({ files } = await turns.runAgent(builder, { kind: 'conflict', files, conflicts: marked }, ask));
      },
    );

    const verifier = { conversation: `verify/${task}/${epoch}`, stage: 'verify', task, epoch, environment } as const;
    const { isVerified } = await turns.runAgent(verifier, { kind: 'start', files }, ask);
    if (!isVerified) {
      rejections++;
      const isLast = rejections === MAX_REJECTIONS;
      await localActivities.failAttempt({ ...attempt, outcome: isLast ? 'dropped' : 'rejected' });
      if (isLast) return { status: 'failed' };
      cause = { kind: 'rejected', epoch };
      continue;
    }

    const merge = await activities.mergeTask({
      ...attempt,
      files,
      conversations: [conversation, verifier.conversation],
    });
    if (!merge.conflicts.length) return { status: 'passed', builder };
    conflicts = merge.conflicts;
    cause = { kind: 'conflict', files: { commit: files.commit, tree: merge.tree }, conflicts };
  }
}
