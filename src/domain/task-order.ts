interface Node {
  id: string;
  depends_on?: string[];
}

/** Puts each task after those it depends on, or says why that cannot be done. */
export function orderTasks<Task extends Node>(tasks: Task[]): { ordered: Task[] } | { problem: string } {
  const ids = tasks.map(({ id }) => id);
  const repeated = ids.find((id, index) => ids.indexOf(id) !== index);
  if (repeated !== undefined) return { problem: `two tasks have the id "${repeated}"` };
  const unknown = tasks.flatMap((task) => task.depends_on ?? []).find((id) => !ids.includes(id));
  if (unknown !== undefined) return { problem: `depends_on names "${unknown}", which is no task's id` };

  const placed = new Map<string, Task>();
  while (placed.size < tasks.length) {
    const waiting = tasks.filter(({ id }) => !placed.has(id));
    const ready = waiting.find((task) => (task.depends_on ?? []).every((id) => placed.has(id)));
    if (!ready) return { problem: `depends_on makes a cycle among ${waiting.map(({ id }) => id).join(', ')}` };
    placed.set(ready.id, ready);
  }
  return { ordered: [...placed.values()] };
}
