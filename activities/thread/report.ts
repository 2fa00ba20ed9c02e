import { failureComment, willRestart } from '../../src/domain/comments/notices.ts';
import { changesFiles } from '../../src/domain/run/pipelines.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { getRun } from '../../src/store/runs.ts';
import { summaryOf } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { reviseDescription } from './description.ts';
import { canPost, post } from './post.ts';
import { postAnswer, replyInThreads } from './replies.ts';

export function reportActivity(deps: Dependencies): Pick<RegularActivities, 'report'> {
  const { db, github } = deps;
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
      await (summary.commit ? replyInThreads(deps, run, summary.commit) : postAnswer(deps, run));
      await reviseDescription(deps, summary);
    },
  };
}
