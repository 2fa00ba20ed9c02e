export const MAX_VALUE_CHARACTERS = 16_000;
export const MAX_ENTRIES_PER_TASK = 50;

/** The owner of what belongs to no task. */
export const THE_RUN = '';

export const GOAL = { owner: THE_RUN, name: 'goal' } as const;
export const RESULT = 'result.summary';
export const VERDICT = 'verifier.verdict';

export interface Place {
  /** A task's id, or `THE_RUN`. */
  owner: string;
  /** Its namespace comes first, as in `findings.schema`. */
  name: string;
}

/** A revision never changes, so this names one value for good. */
export interface EntryRef extends Place {
  revision: number;
}

export interface Entry extends EntryRef {
  value: string;
}

/** `merger` is Pullhand itself, as it takes in a task that has passed. */
export type Author = { role: 'planner' } | { role: 'builder' | 'verifier' | 'merger'; task: string };

export const NAMESPACE_OF = { builder: 'findings', verifier: 'verifier', merger: 'result' } as const;

export function mayWrite(author: Author, { owner, name }: Place): boolean {
  if (author.role === 'planner') return owner === THE_RUN;
  return owner === author.task && name.startsWith(`${NAMESPACE_OF[author.role]}.`);
}

/** Dots in a task's id are escaped, or one task could name another's key. */
export function keyOf(runId: string, { owner, name }: Place): string {
  return owner === THE_RUN ? `bb.run.${runId}.${name}` : `bb.task.${runId}:${owner.replaceAll('.', '%2E')}.${name}`;
}
