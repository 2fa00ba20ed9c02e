import type { Cue } from '../../src/domain/cue.ts';
import { books, effects } from '../activities.ts';
import { fail } from '../failures.ts';
import type { RunState } from '../run-state.ts';

const MAX_MARKER_REMINDERS = 2;

/** Only here do an agent's files become the run's. */
async function takeBuildersFiles(run: RunState, cue: Cue): Promise<void> {
  if (!run.builder) throw new Error('The build stage has not run');
  const { files } = await run.converse(run.builder, cue);
  run.footing.work = { ...run.footing.work, tree: files.tree };
}

/** Makes sure that there is a change, and that no conflict is left in it. */
export async function inspect(run: RunState): Promise<void> {
  for (let reminders = 0; ; reminders++) {
    const { work, conflicts } = run.footing;
    const marked = await effects.inspectChange({ runId: run.runId, work, conflicts });
    if (!marked.length) return;
    if (reminders === MAX_MARKER_REMINDERS) {
      fail({
        code: 'UnresolvedConflict',
        message: 'These files still hold conflict markers:',
        output: marked.join('\n'),
      });
    }
    await takeBuildersFiles(run, { kind: 'conflict', files: work, conflicts: marked });
  }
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

/** Each task gets a fresh builder, on the files that the one before has left. Without a plan there is one builder. */
export async function build(run: RunState): Promise<void> {
  const { runId } = run;
  for (const task of run.tasks ?? [undefined]) {
    run.builder = { conversation: task ? `build/${task}` : 'build', stage: 'build', task };
    if (task) await books.moveTask({ runId, task, status: 'running' });
    run.status.touch();
    await takeBuildersFiles(run, { kind: 'start', files: run.footing.work, conflicts: run.footing.conflicts });
    if (task) await books.moveTask({ runId, task, status: 'passed' });
  }
  await inspect(run);
}
