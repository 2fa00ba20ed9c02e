import {
  CancellationScope,
  ChildWorkflowCancellationType,
  condition,
  executeChild,
  getExternalWorkflowHandle,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { type Move, nextMove, type TaskNode, type TaskOutline, withPlan } from '../../src/domain/tasks/task-graph.ts';
import { localActivities } from '../activities.ts';
import type { RunState } from '../run-state.ts';
import { runTask, type TaskQuestion, taskAnswered, taskAsks, taskWaits } from '../run-task.ts';
import { approvedPlan } from './plan.ts';

const MAX_AUTOMATIC_REPLANS = 2;

/** Starts each task as a child workflow when it is ready, relays its questions, and has failures replanned. */
class Graph {
  readonly #run: RunState;
  readonly #start: Snapshot;
  readonly #scope = new CancellationScope();
  readonly #running: Promise<void>[] = [];
  #tasks: TaskNode[];
  #replans = 0;
  #failure: { error: unknown } | undefined;

  constructor(run: RunState, plan: TaskOutline[]) {
    this.#run = run;
    this.#start = run.context.work;
    this.#tasks = withPlan([], plan);
    setHandler(taskAsks, (question) => this.#spawn(() => this.#relay(question)));
    setHandler(taskWaits, () => run.status.touch());
  }

  get #move(): Move {
    return nextMove(this.#tasks, this.#run.context.settings.parallelTasks);
  }

  /** Starts `work` in the background. An error in any task, such as a spent budget, ends the whole run. */
  #spawn(work: () => Promise<void>): void {
    const watched = this.#scope.run(work).catch((error: unknown) => {
      this.#failure ??= { error };
    });
    this.#running.push(watched);
  }

  async #until(isOver: () => boolean): Promise<void> {
    await condition(() => isOver() || this.#failure !== undefined);
    if (this.#failure) throw this.#failure.error;
  }

  async #runChild(task: TaskNode): Promise<void> {
    const run = this.#run;
    const { id, environment } = task;
    // A replan may use a failed task's id again, and then gets a new builder.
    const name = this.#replans ? `${id}/${this.#replans + 1}` : id;
    run.status.touch();
    const outcome = await executeChild(runTask, {
      workflowId: `${workflowInfo().workflowId}/task/${name}`,
      cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
      args: [{ runId: run.runId, task: id, conversation: `build/${name}`, environment, start: this.#start }],
    });
    if (outcome.status === 'passed') run.builder = outcome.builder;
    task.state = outcome.status;
    run.status.touch();
  }

  async #relay({ workflowId, task: id, source }: TaskQuestion): Promise<void> {
    const run = this.#run;
    const task = this.#tasks.find((each) => each.id === id);
    if (!task) throw new Error(`The plan has no task ${id}`);
    const asked = await run.postQuestion(source);
    await localActivities.moveTask({ runId: run.runId, task: id, status: 'awaiting_approval' });
    await run.status.flush();
    task.state = 'asking';
    await run.awaitReply(asked);
    task.state = 'answered';
    await condition(() => task.state === 'running');
    await localActivities.moveTask({ runId: run.runId, task: id, status: 'running' });
    run.status.touch();
    await getExternalWorkflowHandle(workflowId).signal(taskAnswered, asked.question);
  }

  async #takeMerged(): Promise<void> {
    const { runId, context } = this.#run;
    context.work = { ...context.work, tree: (await localActivities.mergedTree({ runId })) ?? context.work.tree };
  }

  async #replan(): Promise<void> {
    const run = this.#run;
    await this.#takeMerged();
    this.#replans++;
    if (this.#replans > MAX_AUTOMATIC_REPLANS) await run.ask({ from: 'replans' });
    this.#tasks = withPlan(this.#tasks, await approvedPlan(run, { kind: 'replan', files: run.context.work }));
  }

  async build(): Promise<void> {
    this.#run.isAmidTasks = true;
    try {
      for (let move = this.#move; move.kind !== 'finish'; move = this.#move) {
        if (this.#failure) throw this.#failure.error;
        const { kind } = move;
        const untilMoveChanges = (): Promise<void> => this.#until(() => this.#move.kind !== kind);
        if ('task' in move) {
          const { task } = move;
          task.state = 'running';
          if (kind === 'start') this.#spawn(() => this.#runChild(task));
        } else if (kind === 'replan') await this.#replan();
        else await (kind === 'wait_for_person' ? this.#run.waitForPerson(untilMoveChanges) : untilMoveChanges());
      }
      await this.#takeMerged();
      this.#run.isAmidTasks = false;
    } finally {
      // Wait for the tasks to stop, because each saves its files then and `finalize` needs them.
      this.#scope.cancel();
      await Promise.all(this.#running);
    }
  }
}

export const buildGraph = (run: RunState, plan: TaskOutline[]): Promise<void> => new Graph(run, plan).build();
