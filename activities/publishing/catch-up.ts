import type { Work } from '../../src/domain/run/run.ts';
import { headOf } from '../../src/github/refs.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import type { OpenRun } from '../dependencies.ts';
import type { Merged } from '../types.ts';

/** Puts the work on top of what someone has pushed to its pull request. */
export async function ontoPushedBranch(store: ObjectStore, work: Work, head: string): Promise<Merged> {
  const { tree, conflicts } = await store.carry(work.tree, work.tip, head);
  return { work: { commit: work.commit === work.tip ? head : work.commit, tree, tip: head }, conflicts };
}

/**
 * Moves unpublished work onto the base's head. Work that continues a pull request becomes a merge, keeping its commits.
 */
export async function ontoBase(store: ObjectStore, work: Work, head: string, continuesPull: boolean): Promise<Merged> {
  const from = (await store.mergeBase(work.commit, head)) ?? work.commit;
  const { tree, conflicts } = await store.carry(work.tree, from, head);
  return { work: { commit: head, tree, tip: continuesPull ? work.tip : head }, conflicts };
}

/** Returns the files in which the work, once published, conflicts with the base as it is now. */
export async function conflictsWithBase({ api, target, disk: { store } }: OpenRun, work: Work): Promise<string[]> {
  const head = await headOf(api, target.base);
  if (!head || head === work.commit) return [];
  await store.ensure(work);
  await store.ensureCommit(head);
  return (await ontoBase(store, work, head, true)).conflicts;
}
