import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { evidenceReport } from '../../../src/domain/comments/evidence.ts';
import { paragraphs } from '../../../src/domain/comments/parts.ts';
import { shownDiff } from '../../../src/domain/git/shown-diff.ts';
import type { PullState } from '../../../src/domain/run/artifacts.ts';
import { oneLine } from '../../../src/domain/text/clip.ts';
import { findArtifact, getArtifact } from '../../../src/store/artifacts.ts';
import { earlierReviews, unfixedFindings } from '../../../src/store/reviews.ts';
import { getRun } from '../../../src/store/runs.ts';
import type { ObjectStore } from '../../../src/workspace/object-store.ts';
import { hasNothingNew } from '../../review/earlier.ts';
import { reviewRulesBrief, threadBrief } from '../briefs.ts';
import { type AgentStageDefinition, type BriefInput, replyWith } from '../stage.ts';
import { describeJob, quoted } from '../wording.ts';

const MAX_NEWS_CHARACTERS = 30_000;
const MAX_EARLIER_FINDINGS = 50;

/** Returns the diff since the last review. It is empty after a force push or a merge of the base. */
async function changesSince(store: ObjectStore, reviewed: string, { from, head }: PullState): Promise<string> {
  for (const commit of [from, head]) await store.ensureCommit(commit);
  const isKept = (await store.commitsBetween(from, head)).some(({ sha }) => sha === reviewed);
  if (!isKept || !(await store.isAncestor(from, reviewed))) return '';
  return shownDiff(await store.patch(reviewed, head, { isForReading: true }), MAX_NEWS_CHARACTERS).text;
}

async function assignment({ deps: { db, spec }, open: { run, disk } }: BriefInput): Promise<string> {
  const [{ pull, failedJobs }, evidence, reviews, unfixed] = await Promise.all([
    getArtifact(db, run.id, 'context'),
    findArtifact(db, run.id, 'check'),
    earlierReviews(db, run),
    unfixedFindings(db, run),
  ]);
  const reviewed = reviews.at(-1)?.commit;
  const earlier = unfixed.map(({ finding }) => finding).slice(-MAX_EARLIER_FINDINGS);
  return spec.message('start-code-review', {
    evidence: quoted(evidenceReport(evidence, {})),
    failedJobs: failedJobs.map(describeJob),
    reviewed: reviewed?.slice(0, 12) ?? null,
    news: reviewed && pull ? quoted(await changesSince(disk.store, reviewed, pull)) : '',
    earlier: quoted(earlier.map(({ path, line, body }) => `- ${oneLine(`${path}:${line}: ${body}`, 300)}`).join('\n')),
  });
}

export const codeReview: AgentStageDefinition<typeof RESULT_SCHEMAS.code_review> = {
  persona: 'baron',
  schema: RESULT_SCHEMAS.code_review,

  brief: async (input) => threadBrief(input, paragraphs(await reviewRulesBrief(input), await assignment(input))),

  async reusedReply({ db }, { runId }, { commit }) {
    if (!(await hasNothingNew(db, await getRun(db, runId), commit))) return [];
    return replyWith(JSON.stringify({ summary: 'Nothing has changed since the last review.', findings: [] }));
  },
};
