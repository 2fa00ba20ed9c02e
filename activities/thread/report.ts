import { failureComment, willRestart } from '../../src/domain/comments/notices.ts';
import type { Failure } from '../../src/domain/common/errors.ts';
import { changesFiles, onlyAnswers, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import { NO_THREAD, type Run } from '../../src/domain/run/run.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { earlierRunOf } from '../../src/store/automations.ts';
import { getRun } from '../../src/store/runs.ts';
import { summaryOf } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { withThread } from './automation-issue.ts';
import { reviseDescription } from './description.ts';
import { canPost, post } from './post.ts';
import { postAnswer, replyInThreads } from './replies.ts';

/** A scheduled run does not report a failure if it is about to restart, or if its last run reported the same one. */
async function isOldNews(deps: Dependencies, run: Run, failure: Failure): Promise<boolean> {
  if (!isAutomatic(run) || run.issue !== NO_THREAD) return false;
  if (willRestart(run, failure)) return true;
  const [earlier, { issue }] = await Promise.all([earlierRunOf(deps.db, run), withThread(deps, run)]);
  return earlier?.issue === issue && earlier.errorCode === failure.code;
}

export function reportActivity(deps: Dependencies): Pick<RegularActivities, 'report'> {
  const { db, github } = deps;
  return {
    async report({ runId, ending: { status, failure } }) {
      const run = await getRun(db, runId);
      if (status === 'cancelled' || PIPELINES[run.pipeline].isBackground || !(await canPost(deps, run))) return;
      if (failure) {
        const isInCheckRun = run.input.head && !run.verdict && (await findArtifact(db, runId, 'check_run'));
        if (isInCheckRun || (await isOldNews(deps, run, failure))) return;
        const patch =
          run.branch || willRestart(run, failure) ? undefined : (await findArtifact(db, runId, 'patch'))?.diff;
        await post(deps, run, {
          name: 'failure',
          body: failureComment(run, failure, { slug: github.main.slug, patch }),
        });
        return;
      }
      const summary = await summaryOf(db, run);
      if (summary.commit) await replyInThreads(deps, summary, summary.commit);
      if (!changesFiles(run.pipeline) && !onlyAnswers(run.pipeline)) return;
      if (!summary.commit) await postAnswer(deps, summary);
      await reviseDescription(deps, summary);
    },
  };
}
