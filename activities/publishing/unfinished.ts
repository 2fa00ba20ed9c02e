import { willRestart } from '../../src/domain/comments/notices.ts';
import { unfinishedCommitMessage } from '../../src/domain/comments/pull-request.ts';
import { PullhandError } from '../../src/domain/errors.ts';
import { isRl, type Work } from '../../src/domain/run.ts';
import { headOf } from '../../src/github/refs.ts';
import { withPrLock } from '../../src/limits/pr-lock.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { setBranch } from '../../src/store/record.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { Effects } from '../types.ts';
import { ensureOwnBranch } from './branch.ts';
import { ensureCommit } from './commit.ts';

export function unfinishedActivity(deps: Dependencies): Pick<Effects, 'saveUnfinishedWork'> {
  const { db, valkey, conversations } = deps;

  /** Always a branch of Pullhand's own: unchecked work is never added to a pull request. */
  async function putOnBranch(open: OpenRun, work: Work): Promise<void> {
    const { run, api } = open;
    if (run.branch && (await headOf(api, run.branch))) return;
    try {
      await withPrLock(valkey, { repoId: run.repo.id, runId: run.id }, async () =>
        ensureOwnBranch(db, open, await ensureCommit(db, open, work, unfinishedCommitMessage(run))),
      );
    } catch (error) {
      if (!(error instanceof PullhandError) || error.retryable) throw error;
      // What kept the run from publishing keeps this from it too. The patch remains.
      await setBranch(db, run.id, null);
    }
  }

  return {
    async saveUnfinishedWork({ runId, work, startTree, builder, ending }) {
      const open = await openRun(deps, runId);
      const { store } = open.disk;
      // The builder's last step is ahead of what the workflow knows, unless the work has since moved to a new head.
      const { files } = builder ? await conversations.load({ runId, conversation: builder }) : {};
      const latest = files?.commit === work.commit ? { ...work, tree: files.tree } : work;
      if (latest.tree === startTree) return;
      await store.ensure(latest);
      const diff = await store.patch(latest.commit, latest.tree);
      if (!diff) return;
      await saveArtifact(db, runId, 'patch', { diff });
      if (!isRl(open.run) && !willRestart(open.run, ending.failure)) await putOnBranch(open, latest);
    },
  };
}
