import type { TurnCause } from '../../src/domain/agent/turns.ts';
import type { TaskOutline } from '../../src/domain/tasks/task-graph.ts';
import { activities, localActivities } from '../activities.ts';
import { clearMarkers } from '../markers.ts';
import type { RunState } from '../run-state.ts';
import { buildGraph } from './graph.ts';

/** Runs the builder and adopts its files. This is the only place where an agent's files become the run's. */
async function takeBuildersFiles(run: RunState, cause: TurnCause): Promise<void> {
  if (!run.builder) throw new Error('The build stage has not run');
  const { files } = await run.runAgent(run.builder, cause);
  run.context.work = { ...run.context.work, tree: files.tree };
}

/** Makes sure that there is a change, and that no conflict is left in it. */
export function inspect(run: RunState): Promise<void> {
  const { runId, context } = run;
  return clearMarkers(
    () => activities.inspectChange({ runId, work: context.work, conflicts: context.conflicts }),
    (conflicts) => takeBuildersFiles(run, { kind: 'conflict', files: context.work, conflicts }),
  );
}

/** Hands the work back to the builder who had it last. */
export async function rework(run: RunState, cause: TurnCause): Promise<void> {
  await takeBuildersFiles(run, cause);
  await inspect(run);
  for (const name of run.customStepsToRerun) await runCustomStep(run, name);
}

async function runCustomStep({ runId, context }: RunState, name: string): Promise<void> {
  context.work = { ...context.work, tree: await activities.runStep({ runId, name, files: context.work }) };
}

export async function customStep(run: RunState, name: string): Promise<void> {
  await runCustomStep(run, name);
  if (run.builder && run.context.settings.commandSteps.includes(name)) run.customStepsToRerun.push(name);
}

/** A plan of one task, or no plan, needs one builder and no verifier. */
async function buildAlone(run: RunState, outline: TaskOutline | undefined): Promise<void> {
  const { runId, context } = run;
  const { id: task, environment = context.settings.environment } = outline ?? {};
  run.builder = { conversation: task ? `build/${task}` : 'build', stage: 'build', task, environment };
  if (task) await localActivities.moveTask({ runId, task, status: 'running' });
  await takeBuildersFiles(run, { kind: 'start', files: context.work, conflicts: context.conflicts });
  if (task) await localActivities.moveTask({ runId, task, status: 'passed' });
}

export async function build(run: RunState): Promise<void> {
  const { tasks = [] } = run;
  await (tasks.length > 1 ? buildGraph(run, tasks) : buildAlone(run, tasks[0]));
  await inspect(run);
}
