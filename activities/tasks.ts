import { cancellationSignal } from '@temporalio/activity';
import { resultCharacters } from '../src/domain/agent/compaction.ts';
import type { Artifacts } from '../src/domain/run/artifacts.ts';
import type { Snapshot } from '../src/domain/run/run.ts';
import { type Attempt, attemptKey, type Merge } from '../src/domain/tasks/attempts.ts';
import { MAX_VALUE_CHARACTERS } from '../src/domain/tasks/blackboard.ts';
import { clipEnd, clipMiddle } from '../src/domain/text/clip.ts';
import { getArtifact, saveArtifact } from '../src/store/artifacts.ts';
import { findAttempt, manifestOf, mergedTreeOf, storeMerge } from '../src/store/attempts.ts';
import { fenced } from '../src/store/fencing.ts';
import { lastBuilds } from '../src/store/summary.ts';
import type { ObjectStore } from '../src/workspace/object-store.ts';
import { type Dependencies, type OpenRun, openRun } from './dependencies.ts';
import { modelOf } from './models.ts';
import type { RegularActivities } from './types.ts';

/** A verifier is shown as much of a change as fits in two tool results. It can read the rest in its workspace. */
const SHOWN = { results: 2, paths: 200 };

/** Applies the change from `from` to `files` onto `onto`, and saves the result as a checkpoint for any worker. */
export async function mergeOnto(store: ObjectStore, files: Snapshot, from: string, onto: string): Promise<Merge> {
  for (const tree of new Set([files.tree, from, onto])) await store.ensure({ commit: files.commit, tree });
  if (from === onto) return { onto, tree: files.tree, conflicts: [] };
  const { tree, conflicts } = await store.carry(files.tree, await store.commitHolding(from), onto);
  if (tree !== onto) await store.checkpoint(tree, onto);
  return { onto, tree, conflicts };
}

async function shownChange(
  deps: Dependencies,
  { disk: { store }, settings }: OpenRun,
  from: string,
  to: string,
): Promise<Artifacts['task_change']> {
  const [changes, diff] = await Promise.all([store.changes(from, to), store.patch(from, to, { isForReading: true })]);
  const { window } = modelOf(deps, settings, 'verify');
  return {
    paths: changes.slice(0, SHOWN.paths).map(({ path }) => path),
    diff: clipMiddle(diff, SHOWN.results * resultCharacters(window, 1)),
  };
}

export function taskActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'describeChange' | 'inspectTask' | 'mergeTask'> {
  const { db } = deps;

  /** Builds the result that the task's dependants are given. */
  async function resultOf(attempt: Attempt): Promise<string> {
    const build = (await lastBuilds(db, attempt.runId)).find(({ task }) => task === attempt.task);
    const { paths } = await getArtifact(db, attempt.runId, 'task_change', attemptKey(attempt));
    const changed = clipEnd(`Files changed: ${paths.join(', ') || 'none'}`, MAX_VALUE_CHARACTERS / 4);
    return `${clipEnd(build?.summary ?? '', MAX_VALUE_CHARACTERS / 2)}\n\n${changed}`;
  }

  return {
    async describeChange({ runId, work, round }) {
      const open = await openRun(deps, runId);
      await open.disk.store.ensure(work, cancellationSignal());
      const change = await shownChange(deps, open, work.commit, work.tree);
      await saveArtifact(db, runId, 'task_change', change, String(round));
    },

    async inspectTask({ files, conflicts, ...attempt }) {
      const [open, manifest] = await Promise.all([openRun(deps, attempt.runId), manifestOf(db, attempt)]);
      const { store } = open.disk;
      for (const snapshot of [files, manifest.files]) await store.ensure(snapshot, cancellationSignal());
      const marked = await store.withMarkers(files.tree, conflicts);
      if (marked.length) return marked;
      const change = await shownChange(deps, open, manifest.files.tree, files.tree);
      await fenced(db, { ...attempt, files }, (sql) =>
        saveArtifact(sql, attempt.runId, 'task_change', change, attemptKey(attempt)),
      );
      return [];
    },

    async mergeTask({ files, conversations, ...attempt }) {
      const [{ run, disk }, manifest, result] = await Promise.all([
        openRun(deps, attempt.runId),
        manifestOf(db, attempt),
        resultOf(attempt),
      ]);
      // If another task is merged meanwhile, the loop merges this one again, onto the new tree.
      for (;;) {
        const { merge } = (await findAttempt(db, attempt)) ?? {};
        if (merge && !merge.conflicts.length && !run.input.options.debug) await disk.discard(conversations);
        if (merge) return merge;
        const onto = (await mergedTreeOf(db, run.id)) ?? manifest.files.tree;
        await storeMerge(
          db,
          { ...attempt, files },
          await mergeOnto(disk.store, files, manifest.files.tree, onto),
          result,
        );
        cancellationSignal().throwIfAborted();
      }
    },
  };
}
