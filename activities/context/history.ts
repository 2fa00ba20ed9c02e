import { attentionList, verdictLine } from '../../src/domain/comments/evidence.ts';
import { paragraphs } from '../../src/domain/comments/parts.ts';
import { resultOf } from '../../src/domain/comments/status.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { clipMiddle } from '../../src/domain/text/clip.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { runsAbout } from '../../src/store/runs.ts';
import { summaryOf } from '../../src/store/summary.ts';
import { describeInput, describePlan, quoted } from '../agent/wording.ts';
import type { Dependencies } from '../dependencies.ts';
import { inputsWithLateAnswer } from './late-answer.ts';

const LATEST_RUNS = 6;
const CHARACTERS_PER_RUN = 12_000;

/** Describes what earlier runs on the same issue or pull request planned, were told and did. */
export async function readHistory({ db, spec }: Dependencies, run: Run): Promise<string[]> {
  const earlier = (await runsAbout(db, run.repo.id, run.issue)).filter(({ id, turns }) => id !== run.id && turns > 0);
  // The run that opened the pull request holds the plan, however many revisions have followed.
  const kept = earlier.filter(
    ({ issue, prNumber }, index) =>
      (prNumber === run.issue && issue !== run.issue) || index >= earlier.length - LATEST_RUNS,
  );
  return Promise.all(
    kept.map(async (each) => {
      const { id, status, errorCode, origin, input } = each;
      const [plan, inputs, summary] = await Promise.all([
        findArtifact(db, id, 'plan'),
        inputsWithLateAnswer(db, each, earlier[earlier.indexOf(each) + 1] ?? run),
        summaryOf(db, each),
      ]);
      const { builds, evidence } = summary.change;
      const clip = (text: string): string => clipMiddle(text, CHARACTERS_PER_RUN / 3);
      return spec.message('earlier-run', {
        status:
          status === 'passed' ? resultOf(summary) : [status, errorCode && `(${errorCode})`].filter(Boolean).join(' '),
        evidence: evidence ? quoted(paragraphs(verdictLine(evidence), attentionList(evidence))) : null,
        requester: origin.requester,
        request: quoted(clip(input.text)),
        plan: plan ? clip(describePlan(plan)) : null,
        inputs: inputs.map((input) => describeInput(spec, { ...input, text: clip(input.text) })),
        accounts: builds.length ? [quoted(clip(builds.map(({ summary }) => summary).join('\n\n')))] : [],
      });
    }),
  );
}
