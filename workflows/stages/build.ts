import { isCancellation, patched } from '@temporalio/workflow';
import type { TurnCause } from '../../src/domain/agent/turns.ts';
import type { StageStatus } from '../../src/domain/run/states.ts';
import type { TaskOutline } from '../../src/domain/tasks/task-graph.ts';
import { activities, localActivities } from '../activities.ts';
import { failureOf } from '../failures.ts';
import { clearMarkers } from '../markers.ts';
import type { RunState } from '../run-state.ts';
import type { AgentRef } from '../turns.ts';
import { awaitBaseCheck } from './context.ts';
import { buildGraph } from './graph.ts';

const MAX_VERIFICATIONS = 2;

/** Runs the builder and adopts its files. This is the only place where an agent's files become the run's. */
async function takeBuildersFiles(run: RunState, cause: TurnCause): Promise<void> {
  if (!run.builder) throw new Error('The build stage has not run');
  const { files } = await run.runAgent(run.builder, cause);
  run.context.work = { ...run.context.work, tree: files.tree };
}

/** Takes out of the change what must not be published. Credentials go back to the builder once before that. */
export async function screen(run: RunState, { mayAskBuilder }: { mayAskBuilder: boolean }): Promise<void> {
  const { runId, context } = run;
  if (!context.settings.scansFiles || context.work.tree === run.screenedTree) return;
  // Only the check on the base shows which new files the check itself writes.
  if (run.baseCheck?.isRunning && (await activities.addsFiles({ runId, work: context.work })))
    await awaitBaseCheck(run);
  const found = await activities.findCredentials({ runId, work: context.work });
  const paths = found === 'withhold' ? [] : found;
  if (paths.length && mayAskBuilder && run.builder && !run.hasAskedAboutCredentials) {
    run.hasAskedAboutCredentials = true;
    await takeBuildersFiles(run, { kind: 'credentials', files: context.work, paths });
  }
  if (found === 'withhold' || paths.length)
    context.work = { ...context.work, tree: await activities.withholdCredentials({ runId, work: context.work }) };
  run.screenedTree = context.work.tree;
}

/** Checks that there is a change, if one is required, and that it has no conflict markers or credentials. */
export async function inspect(run: RunState): Promise<void> {
  const { runId, context } = run;
  await screen(run, { mayAskBuilder: true });
  if (context.settings.mayChangeNothing) {
    const { work, conflicts, startTree } = context;
    run.isUnchanged = await activities.isUnchanged({ runId, work, conflicts, startTree });
    if (run.isUnchanged) return;
  }
  await clearMarkers(
    () => activities.inspectChange({ runId, work: context.work, conflicts: context.conflicts }),
    (conflicts) => takeBuildersFiles(run, { kind: 'conflict', files: context.work, conflicts }),
  );
}

/** Hands the work back to the builder who had it last. */
export async function rework(run: RunState, cause: TurnCause): Promise<void> {
  await takeBuildersFiles(run, cause);
  await inspect(run);
  await rerunCustomSteps(run);
}

/** Runs a custom step. Returns false if it failed and the builder should fix it; throws on any other failure. */
async function runCustomStep(run: RunState, name: string): Promise<boolean> {
  const { runId, context } = run;
  try {
    context.work = { ...context.work, tree: await activities.runStep({ runId, name, files: context.work }) };
    return true;
  } catch (error) {
    const { fixSteps = [], fixRounds } = context.settings;
    const mayGoBack = fixSteps.includes(name) && run.builder && !run.isPublished && run.stepFixRoundsUsed < fixRounds;
    if (!mayGoBack || isCancellation(error) || failureOf(error).code !== 'StepFailed') throw error;
    run.stepFixRoundsUsed++;
    return false;
  }
}

export async function rerunCustomSteps(run: RunState): Promise<void> {
  for (const name of run.customStepsToRerun) {
    const hasPassed = await runCustomStep(run, name);
    if (!hasPassed) return rework(run, { kind: 'step_failed', files: run.context.work, name });
  }
}

export async function customStep(run: RunState, name: string): Promise<void> {
  const hasPassed = await runCustomStep(run, name);
  if (run.builder && run.context.settings.commandSteps.includes(name)) run.customStepsToRerun.push(name);
  if (!hasPassed) await rework(run, { kind: 'step_failed', files: run.context.work, name });
}

/** Has Baron verify the change. Returns false if he rejects it again after the builder has reworked it. */
async function verifyChange(run: RunState, { task, environment }: AgentRef): Promise<boolean> {
  const { runId, context } = run;
  for (let round = 1; ; round++) {
    if (run.isUnchanged) return true;
    await activities.describeChange({ runId, work: context.work, round });
    const verifier = { conversation: `verify/${task ?? ''}/${round}`, stage: 'verify', task, environment } as const;
    const { isVerified = true } = await run.runAgent(verifier, { kind: 'start', files: context.work });
    if (isVerified || round === MAX_VERIFICATIONS) return isVerified;
    await rework(run, { kind: 'rejected', files: context.work });
  }
}

/** Builds with one builder, for a plan of one task or no plan. A change that fails verification is still published. */
async function buildAlone(run: RunState, outline: TaskOutline | undefined): Promise<void> {
  const { runId, context } = run;
  const { id: task, environment = context.settings.environment } = outline ?? {};
  const moveTask = async (status: StageStatus): Promise<unknown> =>
    task && localActivities.moveTask({ runId, task, status });
  const builder: AgentRef = { conversation: task ? `build/${task}` : 'build', stage: 'build', task, environment };
  run.builder = builder;
  if (task) await moveTask('running');
  await takeBuildersFiles(run, { kind: 'start', files: context.work, conflicts: context.conflicts });
  if (!patched('verify-every-change')) {
    if (task) await moveTask('passed');
    return inspect(run);
  }
  await inspect(run);
  // An answer skips the check, which normally passes new messages to the builder, so pass them on here.
  while (run.isUnchanged && (await localActivities.hasUnheardWords({ runId })))
    await rework(run, { kind: 'feedback', files: context.work });
  await moveTask((await verifyChange(run, builder)) ? 'passed' : 'failed');
}

export async function build(run: RunState): Promise<void> {
  const { tasks = [] } = run;
  if (tasks.length <= 1) return buildAlone(run, tasks[0]);
  await buildGraph(run, tasks);
  await inspect(run);
}
