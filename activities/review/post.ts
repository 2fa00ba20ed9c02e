import { findingComment, reviewBody } from '../../src/domain/comments/review.ts';
import { showsLine } from '../../src/domain/git/shown-diff.ts';
import type { Finding } from '../../src/domain/review/findings.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { ensureReview, type NewReview } from '../../src/github/reviews.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { canPost, post } from '../thread/post.ts';
import type { RegularActivities } from '../types.ts';
import { hasNothingNew } from './earlier.ts';

export function postReviewActivity(deps: Dependencies): Pick<RegularActivities, 'postReview'> {
  const { db, github } = deps;
  return {
    async postReview({ runId }) {
      const { run, disk } = await openRun(deps, runId);
      const [{ summary }, findings, { pull }, evidence] = await Promise.all([
        getArtifact(db, runId, 'code_review'),
        getArtifact(db, runId, 'findings'),
        getArtifact(db, runId, 'context'),
        findArtifact(db, runId, 'check'),
      ]);
      if (!pull || !(await canPost(deps, run)) || (await hasNothingNew(db, run, pull.head))) return;
      for (const commit of [pull.from, pull.head]) await disk.store.ensureCommit(commit);
      const patch = await disk.store.patch(pull.from, pull.head, { isForReading: true });
      const reviewWith = (inThreads: Finding[]): NewReview => {
        const outside = findings.shown.filter((finding) => !inThreads.includes(finding));
        return {
          commit: pull.head,
          body: reviewBody({ summary, findings, outside, evidence, omitted: pull.diff.omitted }),
          comments: inThreads.map((finding) => ({
            path: finding.path,
            line: finding.line,
            body: findingComment(finding),
          })),
        };
      };

      const api = await apiForPersona(github, run.repo, 'baron');
      const inDiff = findings.shown.filter(({ path, line }) => showsLine(patch, path, line));
      // GitHub refuses the whole review if one line is outside its diff or the commit was force-pushed away, so fall
      // back to a review without line comments, and then to a plain comment.
      for (const inThreads of inDiff.length ? [inDiff, []] : [[]]) {
        try {
          await once(db, { runId, activity: 'review', input: inThreads.length }, (operation) =>
            ensureReview(api, run.issue, reviewWith(inThreads), operation),
          );
          return;
        } catch (error) {
          if (!isRefusal(error, [422])) throw error;
        }
      }
      await post(deps, run, { name: 'review', body: reviewWith([]).body, persona: 'baron' });
    },
  };
}
