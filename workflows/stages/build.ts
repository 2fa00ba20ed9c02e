import type { Cue } from '../../src/domain/agent/cue.ts';
import type { TaskOutline } from '../../src/domain/tasks/task-graph.ts';
import { books, effects } from '../activities.ts';
import { clearMarkers } from '../markers.ts';
import type { RunState } from '../run-state.ts';
import { buildGraph } from './graph.ts';

/** Only here do an agent's files become the run's. */
async function takeBuildersFiles(run: RunState, cue: Cue): Promise<void> {
  if (!run.builder) throw new Error('The build stage has not run');
  const { files } = await run.converse(run.builder, cue);
  run.footing.work = { ...run.footing.work, tree: files.tree };
}

/** Makes sure that there is a change, and that no conflict is left in it. */
export function inspect(run: RunState): Promise<void> {
  const { runId, footing } = run;
  return clearMarkers(
    () => effects.inspectChange({ runId, work: footing.work, conflicts: footing.conflicts }),
    (conflicts) => takeBuildersFiles(run, { kind: 'conflict', files: footing.work, conflicts }),
  );
}

/** Hands the work back to the builder who had it last. */
export async function rework(run: RunState, cue: Cue): Promise<void> {
  await takeBuildersFiles(run, cue);
  await inspect(run);
  for (const name of run.gates) await runStep(run, name);
}

async function runStep({ runId, footing }: RunState, name: string): Promise<void> {
  footing.work = { ...footing.work, tree: await effects.runStep({ runId, name, files: footing.work }) };
}

export async function customStep(run: RunState, name: string): Promise<void> {
  await runStep(run, name);
  if (run.builder && run.footing.terms.commandSteps.includes(name)) run.gates.push(name);
}

/** A plan of one task, or no plan, needs one builder and no verifier. */
async function buildAlone(run: RunState, outline: TaskOutline | undefined): Promise<void> {
  const { runId, footing } = run;
  const { id: task, environment = footing.terms.environment } = outline ?? {};
  run.builder = { conversation: task ? `build/${task}` : 'build', stage: 'build', task, environment };
  if (task) await books.moveTask({ runId, task, status: 'running' });
  await takeBuildersFiles(run, { kind: 'start', files: footing.work, conflicts: footing.conflicts });
  if (task) await books.moveTask({ runId, task, status: 'passed' });
}

export async function build(run: RunState): Promise<void> {
  const { tasks = [] } = run;
  await (tasks.length > 1 ? buildGraph(run, tasks) : buildAlone(run, tasks[0]));
  await inspect(run);
}
