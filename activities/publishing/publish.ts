import { cancellationSignal } from '@temporalio/activity';
import { type Change, pullRequestBody, titleOf } from '../../src/domain/comments/pull-request.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { verdictOf } from '../../src/domain/evidence/verdict.ts';
import { commitMessage } from '../../src/domain/git/commit-message.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Work } from '../../src/domain/run/run.ts';
import { ensurePull } from '../../src/github/pulls.ts';
import { advanceBranch, contains, headOf } from '../../src/github/refs.ts';
import { getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { setBranch } from '../../src/store/branches.ts';
import { once } from '../../src/store/idempotency.ts';
import { setPull } from '../../src/store/record.ts';
import { changeOf } from '../../src/store/summary.ts';
import { withPrLock } from '../../src/valkey/pr-lock.ts';
import { requireOpenPull } from '../context/starting-point.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { Published, RegularActivities } from '../types.ts';
import { ensureOwnBranch } from './branch.ts';
import { conflictsWithBase, ontoBase, ontoPushedBranch } from './catch-up.ts';
import { ensureCommit } from './commit.ts';
import { requireFreshBase } from './stale-base.ts';
import { trailersOf } from './trailers.ts';
import { headWithNewerWorkflows } from './workflow-guard.ts';

export function publishingActivities(deps: Dependencies): Pick<RegularActivities, 'publish' | 'catchUp'> {
  const { db, valkey } = deps;

  async function openPullRequest(open: OpenRun, work: Work, change: Change): Promise<Published> {
    const { run, settings, target, api } = open;
    // Once the branch may exist, publishing has begun and must complete, so the base is not checked again.
    if (!run.origin.thread.isPull && !run.branch) await requireFreshBase(db, open, work);
    const { pullTemplate, otherTemplates = [] } = await getArtifact(db, run.id, 'context');
    const templates = pullTemplate ? [pullTemplate, ...otherTemplates] : [];
    const sha = await ensureCommit(db, open, work, commitMessage(run, change, await trailersOf(deps, open), templates));
    const own = await ensureOwnBranch(db, open, sha).catch(async (error: unknown) => ({
      head: await headWithNewerWorkflows(open, work, error),
    }));
    if ('head' in own) return { outcome: 'moved', head: own.head };
    if ('refusal' in own) return { outcome: 'protected', message: own.refusal };

    const { body, account } = pullRequestBody(run, change, {
      templates,
      model: run.model ?? '',
      published: sha,
      publicUrl: deps.publicUrl,
    });
    const failing = verdictOf(change.evidence) === 'failed';
    const isDraftAnyway = settings.draft || change.objection !== undefined;
    const wanted = {
      head: own.branch,
      base: target.base,
      title: titleOf(run, change),
      body,
      draft: failing || isDraftAnyway,
    };
    const pull = await once(db, { runId: run.id, activity: 'createPull', input: own.branch }, ({ mayExist }) =>
      ensurePull(api, wanted, mayExist),
    );
    await setPull(db, run.id, pull);
    const isDraftForFailure = failing && !isDraftAnyway;
    await saveArtifact(db, run.id, 'pull_request', { title: wanted.title, body, account, isDraftForFailure });
    const conflicts = run.origin.thread.isPull ? await conflictsWithBase(open, work) : undefined;
    await saveArtifact(db, run.id, 'commit', { sha, files: work, conflicts });
    return { outcome: 'published' };
  }

  async function addToPullRequest(open: OpenRun, branch: string, work: Work, change: Change): Promise<Published> {
    const { run, api } = open;
    const pull = await requireOpenPull(api, run.issue);
    const sha = await ensureCommit(db, open, work, commitMessage(run, change, await trailersOf(deps, open)));
    const conflicts = await conflictsWithBase(open, work);
    // GitHub would accept the commit on a branch that was reset to before its parent, and so undo the reset.
    const advanced = (await headOf(api, branch)) === work.tip ? await advanceBranch(api, branch, sha) : undefined;
    if (advanced?.outcome === 'protected') return advanced;
    if (advanced?.outcome !== 'written') {
      const head = await headOf(api, branch);
      if (!head) throw new PullhandError('PullRequestClosed', "This pull request's branch has been deleted.");
      if (head === work.tip)
        throw new PullhandError('GitHubRefused', 'GitHub refused to update the branch.', { retryable: true });
      if (!(await contains(api, head, sha))) return { outcome: 'moved', head };
    }
    await setBranch(db, run.id, branch);
    await setPull(db, run.id, { number: run.issue, url: pull.url });
    await saveArtifact(db, run.id, 'commit', { sha, files: work, conflicts });
    return { outcome: 'published' };
  }

  return {
    async publish({ runId, work }) {
      const [open, change] = await Promise.all([openRun(deps, runId), changeOf(db, runId, work)]);
      if (!modeOf(open.run).usesGitHub) {
        await open.disk.store.ensure(work);
        await saveArtifact(db, runId, 'patch', { diff: await open.disk.store.patch(work.commit, work.tree) });
        return { outcome: 'published' };
      }
      const { head } = open.target;
      return withPrLock(valkey, { repoId: open.run.repo.id, runId }, () =>
        head ? addToPullRequest(open, head, work, change) : openPullRequest(open, work, change),
      );
    },

    async catchUp({ runId, work, head }) {
      const { run, target, disk } = await openRun(deps, runId);
      const { store } = disk;
      await store.ensure(work, cancellationSignal());
      for (const commit of [work.tip, head]) await store.ensureCommit(commit, cancellationSignal());
      const caughtUp = target.head
        ? await ontoPushedBranch(store, work, head)
        : await ontoBase(store, work, head, run.origin.thread.isPull);
      await store.checkpoint(caughtUp.work.tree, caughtUp.work.commit);
      return caughtUp;
    },
  };
}
