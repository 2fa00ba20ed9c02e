import { CancellationScope, CancelledFailure, isCancellation, patched } from '@temporalio/workflow';
import type { AgentStage } from '../activities/types.ts';
import type { ErrorCode } from '../src/domain/common/errors.ts';
import { STAGES, type StageName } from '../src/domain/pipelines/pipelines.ts';
import type { Ending, RunStart } from '../src/domain/run/run.ts';
import { activities, localActivities, shortRetryActivities } from './activities.ts';
import { bestEffort, fail, failureOf, stopIfCancelled } from './failures.ts';
import { RunState } from './run-state.ts';
import { build, customStep, rework } from './stages/build.ts';
import { check, needsSearch, searchForUnnoticed } from './stages/check.ts';
import { codeReview } from './stages/code-review.ts';
import { context } from './stages/context.ts';
import { finalize } from './stages/finalize.ts';
import { plan, review } from './stages/plan.ts';
import { publish } from './stages/publish.ts';
import { bisect, recheck, reproduce } from './stages/reproduction.ts';

type StageRunner = (run: RunState) => Promise<void>;

/** An agent stage needs no entry, unless it does more than give its agent one turn on the run's files. */
const RUNNERS = new Map<string, StageRunner>(
  Object.entries({
    context,
    plan,
    review,
    build,
    check,
    code_review: codeReview,
    publish,
    reproduce,
    bisect,
    recheck,
  } satisfies Partial<Record<AgentStage, StageRunner>> &
    Record<Exclude<StageName, 'finalize' | AgentStage>, StageRunner>),
);

async function executeStage(run: RunState, stage: string): Promise<void> {
  if (run.gathered?.settings.customSteps?.includes(stage)) return customStep(run, stage);
  const runner = RUNNERS.get(stage);
  if (runner) return runner(run);
  if (!STAGES.has(stage)) return customStep(run, stage);
  const agent = { conversation: stage, stage: stage as AgentStage };
  const start = { kind: 'start', files: run.context.work } as const;
  if (!STAGES.get(stage)?.makesChange) return void (await run.runAgent(agent, start));
  run.builder = agent;
  await rework(run, start);
}

/** Runs one stage or custom step: checks for a cancel, records its states, and opens and closes its sub-issue. */
async function runStage(run: RunState, stage: string): Promise<void> {
  const { runId } = run;
  stopIfCancelled();
  await run.moveStage(stage, 'running');
  const hasSubIssue = run.gathered?.settings.hasSubIssues;
  if (hasSubIssue) await bestEffort('open a sub-issue', () => shortRetryActivities.openPhase({ runId, stage }));
  let isCompleted = false;
  try {
    await executeStage(run, stage);
    // A check that fails does not stop the run, but its stage must not look like a success.
    await run.moveStage(stage, stage === 'check' && run.hasFailedCheck ? 'failed' : 'passed');
    isCompleted = true;
  } finally {
    if (hasSubIssue) await bestEffort('close a sub-issue', () => activities.closePhase({ runId, stage, isCompleted }));
  }
}

const TIMEOUTS: ErrorCode[] = ['ReplyTimeout', 'BranchProtectionViolation', 'ContextTimedOut'];

function endingOf(error: unknown, run: RunState): Ending {
  if (run.clock.hasRunOut) {
    return {
      status: 'timed_out',
      failure: { code: 'TimeLimitExceeded', message: 'The run has used up its working time.' },
    };
  }
  if (isCancellation(error) || CancellationScope.current().consideredCancelled) return { status: 'cancelled' };
  const failure = failureOf(error);
  return { status: TIMEOUTS.includes(failure.code) ? 'timed_out' : 'failed', failure };
}

/** Runs one request from start to end. `finalize` runs whether or not the stages succeed. */
export async function runPipeline({ runId }: RunStart): Promise<Ending> {
  const run = new RunState(runId);
  let ending: Ending = { status: 'passed' };
  try {
    await run.admit();
    await run.clock.time(async () => {
      // The context stage reads the repository's settings, which decide the remaining stages.
      await runStage(run, 'context');
      for (const stage of run.context.settings.sequence.slice(1, -1)) {
        const isAnswered = run.tasks?.length === 0 || run.isUnchanged;
        if (stage === 'review' && run.skipsReview) await run.moveStage(stage, 'skipped');
        else if (!isAnswered) await runStage(run, stage);
      }
    });
  } catch (error) {
    ending = endingOf(error, run);
  }
  if (ending.status === 'passed' && needsSearch(run)) {
    // The work is published, so from here on a request starts the next run, and a cancel stops only the search.
    await CancellationScope.nonCancellable(() => localActivities.beginEnding({ runId, ending }));
    run.status.touch();
    await searchForUnnoticed(run);
  }
  await CancellationScope.nonCancellable(() => finalize(run, ending));
  if (ending.status === 'passed' || !patched('temporal-shows-the-ending')) return ending;
  if (ending.status === 'cancelled') throw new CancelledFailure('The run was cancelled');
  fail(ending.failure ?? { code: 'InternalError', message: 'The run failed.' });
}
