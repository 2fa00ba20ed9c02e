interface Planned {
  id: string;
  depends_on?: string[];
}

/** Sorts tasks into dependency order, or says why that is impossible. `given` are task ids from an earlier plan. */
export function orderTasks<Task extends Planned>(
  tasks: Task[],
  given: string[] = [],
): { ordered: Task[] } | { problem: string } {
  const ids = [...given, ...tasks.map(({ id }) => id)];
  // People address a task by its id, in any letter case.
  const folded = ids.map((id) => id.toLowerCase());
  const repeated = ids.find((id, index) => folded.indexOf(id.toLowerCase()) !== index);
  if (repeated !== undefined) return { problem: `two tasks have the id "${repeated}"` };
  const unknown = tasks.flatMap((task) => task.depends_on ?? []).find((id) => !ids.includes(id));
  if (unknown !== undefined) return { problem: `depends_on names "${unknown}", which is no task's id` };

  const placed = new Map<string, Task>();
  while (placed.size < tasks.length) {
    const waiting = tasks.filter(({ id }) => !placed.has(id));
    const ready = waiting.find((task) => (task.depends_on ?? []).every((id) => placed.has(id) || given.includes(id)));
    if (!ready) return { problem: `depends_on makes a cycle among ${waiting.map(({ id }) => id).join(', ')}` };
    placed.set(ready.id, ready);
  }
  return { ordered: [...placed.values()] };
}

/** What the workflows know of a task. */
export interface TaskOutline {
  id: string;
  dependsOn: string[];
  environment?: string;
}

/** Returns a task's direct and indirect dependencies, in dependency order. */
export function ancestorsOf(tasks: Pick<TaskOutline, 'id' | 'dependsOn'>[], id: string): string[] {
  const found = new Set<string>();
  function visit(current: string): void {
    if (found.has(current)) return;
    for (const parent of tasks.find((task) => task.id === current)?.dependsOn ?? []) visit(parent);
    found.add(current);
  }
  visit(id);
  return [...found].slice(0, -1);
}

export interface TaskNode extends TaskOutline {
  /** An `answered` task has its answer, and is waiting for the number of running tasks to drop below the limit. */
  state: 'pending' | 'running' | 'asking' | 'answered' | 'passed' | 'failed';
}

export type Move =
  | { kind: 'start' | 'resume'; task: TaskNode }
  /** `wait` waits for running tasks, and `wait_for_person` for an answer. */
  | { kind: 'wait' | 'wait_for_person' | 'replan' | 'finish' };

/**
 * Decides what to do next. Replanning waits until no task can progress, so that its input does not depend on timing.
 */
export function nextMove(tasks: TaskNode[], parallelLimit: number): Move {
  const inState = (wanted: TaskNode['state']): TaskNode[] => tasks.filter(({ state }) => state === wanted);
  const passed = inState('passed').map(({ id }) => id);
  const [answered] = inState('answered');
  const ready = inState('pending').find(({ dependsOn }) => dependsOn.every((id) => passed.includes(id)));
  const running = inState('running').length;
  if (running < parallelLimit && answered) return { kind: 'resume', task: answered };
  if (running < parallelLimit && ready) return { kind: 'start', task: ready };
  if (running) return { kind: 'wait' };
  if (inState('failed').length) return { kind: 'replan' };
  return { kind: inState('asking').length ? 'wait_for_person' : 'finish' };
}

/** Replaces the failed and pending tasks with those of a new plan. */
export function withPlan(tasks: TaskNode[], plan: TaskOutline[]): TaskNode[] {
  return [
    ...tasks.filter(({ state }) => state !== 'pending' && state !== 'failed'),
    ...plan.map((task): TaskNode => ({ ...task, state: 'pending' })),
  ];
}
