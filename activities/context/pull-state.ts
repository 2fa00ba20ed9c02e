import { markedGenerated, shownDiff } from '../../src/domain/git/shown-diff.ts';
import { PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import type { PullState } from '../../src/domain/run/artifacts.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { asksForMerge } from '../../src/domain/thread/merge-request.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import { filesOf } from '../../src/workspace/repository-files.ts';
import type { OpenRun } from '../dependencies.ts';
import type { Merged } from '../types.ts';
import type { StartingPoint } from './starting-point.ts';

const MAX_NAMED_CONFLICTS = 100;

function startsMerged({ pipeline, origin, input }: Run, base: string, conflicts: string[]): boolean {
  if (origin.cause === 'conflict') return true;
  return Boolean(PIPELINES[pipeline].revises) && asksForMerge(input.text, base, conflicts.length > 0);
}

async function at(store: ObjectStore, tip: string): Promise<Merged> {
  return { work: { commit: tip, tip, tree: await store.treeOf(tip) }, conflicts: [] };
}

/**
 * Returns the files that a run starts with, and the state of its pull request. A merge is expressed as a change to the
 * base, so that none of the base's own changes are uploaded to GitHub.
 */
export async function firstWork(
  { run, target, disk: { store } }: OpenRun,
  { baseHead, tip }: StartingPoint,
): Promise<{ merged: Merged; pull?: PullState }> {
  if (!run.origin.thread.isPull) return { merged: await at(store, tip) };
  const from = (await store.mergeBase(baseHead, tip)) ?? baseHead;
  const merge = from === baseHead ? undefined : await store.merge(tip, baseHead);
  const isMerged = merge !== undefined && startsMerged(run, target.base, merge.conflicts);
  // The base decides what is generated, since a pull request could otherwise push its own code out of sight.
  const attributes = (await (await filesOf(store, baseHead)).read('.gitattributes')) ?? '';
  const diff = shownDiff(await store.patch(from, tip, { isForReading: true }), undefined, markedGenerated(attributes));
  const pull = { from, head: tip, diff, conflicts: merge?.conflicts.slice(0, MAX_NAMED_CONFLICTS) ?? [], isMerged };
  if (!isMerged) return { merged: await at(store, tip), pull };
  await store.checkpoint(merge.tree, baseHead);
  return { merged: { work: { commit: baseHead, tip, tree: merge.tree }, conflicts: merge.conflicts }, pull };
}
