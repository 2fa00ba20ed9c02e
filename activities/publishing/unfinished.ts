import { willRestart } from '../../src/domain/comments/notices.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { unfinishedCommitMessage } from '../../src/domain/git/commit-message.ts';
import { holdsThread } from '../../src/domain/run/request.ts';
import type { Work } from '../../src/domain/run/run.ts';
import { headOf } from '../../src/github/refs.ts';
import { findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { lastAttempts, manifestOf, mergedTreeOf } from '../../src/store/attempts.ts';
import { setBranch } from '../../src/store/branches.ts';
import { withPrLock } from '../../src/valkey/pr-lock.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { mergeOnto } from '../tasks.ts';
import type { RegularActivities, Unfinished } from '../types.ts';
import { ensureOwnBranch } from './branch.ts';
import { ensureCommit } from './commit.ts';
import { withholdStrays } from './strays.ts';
import { trailersOf } from './trailers.ts';

export function unfinishedActivity(deps: Dependencies): Pick<RegularActivities, 'saveUnfinishedWork'> {
  const { db, valkey, conversations } = deps;

  /** Saves the work on a branch of Pullhand's own, since unchecked work is never added to a pull request. */
  async function putOnBranch(open: OpenRun, work: Work): Promise<void> {
    const { run, api } = open;
    if (run.branch && (await headOf(api, run.branch))) return;
    try {
      await withPrLock(valkey, { repoId: run.repo.id, runId: run.id }, async () =>
        ensureOwnBranch(
          db,
          open,
          await ensureCommit(db, open, work, unfinishedCommitMessage(run, await trailersOf(deps, open))),
        ),
      );
    } catch (error) {
      if (!(error instanceof PullhandError) || error.retryable) throw error;
      // Whatever stopped the run from publishing also stops this. The work is still stored as a patch.
      await setBranch(db, run.id, null);
    }
  }

  /**
   * Merges each unfinished task's changes so far onto those of the passed tasks. Conflict markers stay in the files.
   */
  async function gatherTasks({ run, disk }: OpenRun, work: Work): Promise<string> {
    let tree = (await mergedTreeOf(db, run.id)) ?? work.tree;
    for (const attempt of await lastAttempts(db, run.id)) {
      if (attempt.outcome === 'merged' || attempt.outcome === 'dropped') continue;
      const { files, epoch } = await conversations.load(attempt);
      if (!files || !epoch) continue;
      const from = (await manifestOf(db, { ...attempt, epoch })).files.tree;
      ({ tree } = await mergeOnto(disk.store, files, from, tree));
    }
    return tree;
  }

  async function latestTree(open: OpenRun, { work, builder, isAmidTasks }: Unfinished): Promise<string> {
    if (isAmidTasks) return gatherTasks(open, work);
    const { files, givenFiles } = builder
      ? await conversations.load({ runId: open.run.id, conversation: builder })
      : {};
    // Prefer the builder's latest files, unless a merge, a custom step or a push has changed the work since it got
    // them.
    const isAhead = files?.commit === work.commit && givenFiles?.tree === work.tree;
    return isAhead ? files.tree : work.tree;
  }

  return {
    async saveUnfinishedWork({ runId, startTree, ending, ...unfinished }) {
      const open = await openRun(deps, runId);
      const { store } = open.disk;
      const left = { ...unfinished.work, tree: await latestTree(open, unfinished) };
      if (left.tree === startTree && !(await findArtifact(db, runId, 'unfinished'))) return;
      const latest = { ...left, tree: await withholdStrays(db, open, left) };
      const diff = await store.patch(latest.commit, latest.tree);
      if (!diff) return;
      await saveArtifact(db, runId, 'unfinished', latest);
      await saveArtifact(db, runId, 'patch', { diff });
      // A run with no thread gets no branch, or a scheduled run that keeps failing would leave one each time.
      if (holdsThread(open.run) && !willRestart(open.run, ending.failure)) await putOnBranch(open, latest);
    },
  };
}
