import { FAILING_WARNING } from '../../src/domain/comments/evidence.ts';
import { answerComment, failureComment, threadReply, willRestart } from '../../src/domain/comments/notices.ts';
import type { RunSummary } from '../../src/domain/comments/status.ts';
import { isCleanPass } from '../../src/domain/evidence/evidence.ts';
import { changesFiles } from '../../src/domain/run/pipelines.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { ensureReviewReply } from '../../src/github/comments.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { getPull, markReady, setPullBody } from '../../src/github/pulls.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { getRun, runsThatOpened } from '../../src/store/runs.ts';
import { summaryOf } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { canPost, post } from './post.ts';

export function reportActivity(deps: Dependencies): Pick<RegularActivities, 'report'> {
  const { db, github, log } = deps;

  async function replyInThreads({ run, change }: RunSummary, commit: string): Promise<void> {
    const threads = new Set(
      [run.request, ...(await inputsOf(db, run.id))].flatMap(({ reviewThreads }) => reviewThreads),
    );
    if (!threads.size) return;
    const api = await apiForPersona(github, run.repo, 'wren');
    for (const thread of threads) {
      const body = threadReply(commit, change.builds.at(-1)?.replies?.find((reply) => reply.thread === thread)?.text);
      try {
        await once(db, { runId: run.id, activity: 'reviewReply', input: thread }, (operation) =>
          ensureReviewReply(api, { pull: run.issue, thread }, body, operation),
        );
      } catch (error) {
        // The thread has been deleted.
        if (!isRefusal(error, [404, 422])) throw error;
      }
    }
  }

  /**
   * Removes the failing-check warning from Pullhand's pull request once the check passes, unless a person edited the
   * body.
   */
  async function liftWarning(run: Run, commit: string): Promise<void> {
    const [origin] = await runsThatOpened(db, run.repo.id, [run.issue], []);
    const opened = origin && (await findArtifact(db, origin.id, 'pull_request'));
    if (!opened?.body.startsWith(FAILING_WARNING)) return;
    const api = github.main.repo(run.repo);
    const pull = await getPull(api, run.issue);
    if (pull.thread.body !== opened.body) return;
    if (opened.isDraftForFailure && pull.isDraft) {
      await markReady(api, pull).catch((error: unknown) =>
        log.warn({ err: error, runId: run.id }, 'The pull request stays a draft'),
      );
    }
    const note = `> [!NOTE]\n> The check passed on ${commit.slice(0, 7)}, which breaks no test; a comment has its evidence. All results below are the first commit's.`;
    await setPullBody(api, run.issue, opened.body.replace(FAILING_WARNING, note));
  }

  return {
    async report({ runId, ending: { status, failure } }) {
      const run = await getRun(db, runId);
      if (status === 'cancelled' || !(await canPost(deps, run))) return;
      if (failure) {
        const patch =
          run.branch || willRestart(run, failure) ? undefined : (await findArtifact(db, runId, 'patch'))?.diff;
        await post(deps, run, {
          name: 'failure',
          body: failureComment(run, failure, { slug: github.main.slug, patch }),
        });
        return;
      }
      if (!changesFiles(run.pipeline)) return;
      const summary = await summaryOf(db, run);
      if (!summary.commit) {
        await post(deps, run, {
          name: 'answer',
          body: answerComment((await getArtifact(db, runId, 'plan')).summary),
          persona: 'duc',
        });
        return;
      }
      await replyInThreads(summary, summary.commit);
      const { evidence } = summary.change;
      if (run.target?.head && evidence && isCleanPass(evidence)) await liftWarning(run, summary.commit);
    },
  };
}
