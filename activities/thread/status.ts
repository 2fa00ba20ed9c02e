import { statusComment } from '../../src/domain/comments/status.ts';
import { ensureComment, updateComment } from '../../src/github/comments.ts';
import { unlessMissing } from '../../src/github/errors.ts';
import { once } from '../../src/store/idempotency.ts';
import { getRun } from '../../src/store/runs.ts';
import { standingOf } from '../../src/store/standing.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Effects } from '../types.ts';
import { canPost } from './post.ts';

/** Someone who keeps deleting the comment does not want it. */
const MAX_COPIES = 3;

export function statusActivity({ db, github, publicUrl }: Dependencies): Pick<Effects, 'updateStatus'> {
  return {
    async updateStatus({ runId, ending }) {
      const run = await getRun(db, runId);
      if (!(await canPost({ db }, run))) return;
      const api = github.main.repo(run.repo);
      const body = statusComment(await standingOf(db, run), ending, github.main.slug, publicUrl);

      for (let copy = 1; copy <= MAX_COPIES; copy++) {
        let isCurrent = false;
        const { id, key } = await once(db, { runId, activity: 'statusComment', input: copy }, async (attempt) => {
          isCurrent = !attempt.mayExist;
          return { ...(await ensureComment(api, run.issue, body, attempt)), key: attempt.key };
        });
        if (isCurrent || (await unlessMissing(updateComment(api, id, body, key)))) return;
      }
    },
  };
}
