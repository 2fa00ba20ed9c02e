import { verdictLine } from '../../src/domain/comments/evidence.ts';
import { noteComment } from '../../src/domain/comments/notices.ts';
import { type RunSummary, statusComment } from '../../src/domain/comments/status.ts';
import { changesFiles, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import { type Ending, NO_THREAD, type Run } from '../../src/domain/run/run.ts';
import { ensureComment, updateComment } from '../../src/github/comments.ts';
import { unlessMissing } from '../../src/github/errors.ts';
import { anchorOf } from '../../src/github/threads.ts';
import type { Sql } from '../../src/store/database.ts';
import { type Operation, once } from '../../src/store/idempotency.ts';
import { findQuestion } from '../../src/store/questions.ts';
import { getRun } from '../../src/store/runs.ts';
import { summaryOf } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { showCheckRun } from './check-run.ts';
import { canPost, post } from './post.ts';

/** How many times a status comment is posted at most. Someone who keeps deleting it does not want it. */
const MAX_COPIES = 3;
/** The limit for the comment that a thread's `/verify` runs share. It is higher because each run was requested. */
const MAX_SHARED_COPIES = 50;

/** Runs that only report evidence share one comment on their thread, and each rewrites it. */
const operationOf = ({ id, repo, issue, pipeline }: Run, copy: number): Operation =>
  !PIPELINES[pipeline].hasNoAgent
    ? { runId: id, activity: 'statusComment', input: copy }
    : { runId: null, activity: 'evidenceComment', input: { repoId: repo.id, issue, copy } };

/** An automation's run posts a status comment only once it has asked a question, pushed or gathered evidence. */
async function isWorthShowing(sql: Sql, { run, commit }: RunSummary, ending: Ending | undefined): Promise<boolean> {
  if (run.issue === NO_THREAD) return false;
  const { hasNoAgent, hasOwnResult } = PIPELINES[run.pipeline];
  const hasResult = hasNoAgent || hasOwnResult || (changesFiles(run.pipeline) && commit !== undefined);
  return (ending?.status === 'passed' && hasResult) || (await findQuestion(sql, run.id, 1)) !== undefined;
}

/** Whoever asked is at the end of the thread, and would not see that a comment far above it has changed. */
async function pointTo(deps: Dependencies, { run, change, commit }: RunSummary, id: number): Promise<void> {
  const address = `${deps.webUrl}/${run.repo.fullName}/pull/${run.issue}${anchorOf({ kind: 'comment', id })}`;
  const link = `[The evidence${commit ? ` for ${commit.slice(0, 7)}` : ''}](${address}) is in my earlier comment.`;
  await post(deps, run, { name: 'link', body: noteComment(`${verdictLine(change.evidence)} ${link}`) });
}

export function statusActivity(deps: Dependencies): Pick<RegularActivities, 'updateStatus'> {
  const { db, github, publicUrl } = deps;
  return {
    async updateStatus({ runId, ending }) {
      const run = await getRun(db, runId);
      if (!(await canPost({ db }, run))) return;
      const api = github.main.repo(run.repo);
      const summary = await summaryOf(db, run);
      const hasCheckRun = await showCheckRun(deps, summary, ending);
      if (hasCheckRun && run.input.head) return;
      if (isAutomatic(run) && !(await isWorthShowing(db, summary, ending))) return;
      const body = statusComment(summary, ending, github.main.slug, publicUrl);
      const { hasNoAgent, fixedStatus } = PIPELINES[run.pipeline];
      const hasNews = !fixedStatus || ending || summary.outage || summary.questions.length > 0;

      for (let copy = 1; copy <= (hasNoAgent ? MAX_SHARED_COPIES : MAX_COPIES); copy++) {
        let isCurrent = false;
        const { id, key, postedBy } = await once(db, operationOf(run, copy), async (operation) => {
          isCurrent = !operation.mayExist;
          return { ...(await ensureComment(api, run.issue, body, operation)), key: operation.key, postedBy: runId };
        });
        if (isCurrent || !hasNews) return;
        const updated = await unlessMissing(updateComment(api, id, body, key));
        if (!updated) continue;
        if (hasNoAgent && postedBy !== runId && ending?.status === 'passed' && !isAutomatic(run))
          await pointTo(deps, summary, id);
        return;
      }
    },
  };
}
