export const MAX_VALUE_CHARACTERS = 16_000;
export const MAX_ENTRIES_PER_TASK = 50;

/** The owner of entries that belong to no task. */
export const THE_RUN = '';

export const GOAL = { owner: THE_RUN, name: 'goal' } as const;
export const RESULT = 'result.summary';
export const VERDICT = 'verifier.verdict';

export interface EntryAddress {
  /** A task's id, or `THE_RUN`. */
  owner: string;
  /** The entry's name. Its namespace comes first, as in `findings.schema`. */
  name: string;
}

/** Identifies one revision of an entry. A revision's value never changes. */
export interface EntryRef extends EntryAddress {
  revision: number;
}

export interface Entry extends EntryRef {
  value: string;
}

/** A cache of entries' values. Revisions never change, so nothing in it can be stale. */
export interface BlackboardCache {
  /** Returns each value in the order of `refs`, or null where it is missing or the cache cannot be reached. */
  read(runId: string, refs: EntryRef[]): Promise<(string | null)[]>;
  /** With `replace`, whatever else is cached under these entries' keys is dropped first. */
  write(runId: string, entries: Entry[], options?: { replace: boolean }): Promise<void>;
}

/** `merger` is Pullhand itself, when it merges a task that has passed. */
export type Author = { role: 'planner' } | { role: 'builder' | 'verifier' | 'merger'; task: string };

export const NAMESPACE_OF = { builder: 'findings', verifier: 'verifier', merger: 'result' } as const;

export function mayWrite(author: Author, { owner, name }: EntryAddress): boolean {
  if (author.role === 'planner') return owner === THE_RUN;
  return owner === author.task && name.startsWith(`${NAMESPACE_OF[author.role]}.`);
}

/** Dots in a task's id are escaped, or one task could name another's key. */
export function keyOf(runId: string, { owner, name }: EntryAddress): string {
  return owner === THE_RUN ? `bb.run.${runId}.${name}` : `bb.task.${runId}:${owner.replaceAll('.', '%2E')}.${name}`;
}
