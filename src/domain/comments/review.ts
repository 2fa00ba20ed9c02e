import type { Evidence } from '../evidence/evidence.ts';
import { type Finding, hasReproduced, markedTally, type Recheck, type ReviewFindings } from '../review/findings.ts';
import type { Lesson } from '../review/lessons.ts';
import { codeBlock, codeSpan, defuse } from '../text/defuse.ts';
import { verdictLine } from './evidence.ts';
import { heading, paragraphs, SHARE } from './parts.ts';

const SHARES = { body: 2000, command: 1000, output: 1000 };
const MAX_NAMED_FILES = 20;

function proofOf({ reproduction, isInconclusive }: Finding): string {
  if (!reproduction)
    return isInconclusive
      ? '**Not reproduced**: its command could not run to completion.'
      : '**Not reproduced**: found by reading the code only.';
  const { command, exitCode, output } = reproduction;
  return paragraphs(
    `**Reproduced**: Pullhand ran this, and it failed with exit code ${exitCode}.`,
    codeBlock(command, SHARES.command, 'sh'),
    output.trim() && codeBlock(output, SHARES.output),
  );
}

/** A finding's thread is found again by this text. */
export const findingOpening = ({ body }: Pick<Finding, 'body'>): string => defuse(body, SHARES.body).trim();

export const findingComment = (finding: Finding): string => paragraphs(findingOpening(finding), proofOf(finding));

const OUTCOMES: Record<Recheck['outcome'], string> = {
  passes: '✅ **It now passes.**',
  fails: '❌ **It still fails.**',
  inconclusive: '❔ It could not run to completion.',
};

export const recheckLine = ({ outcome }: Recheck, commit: string): string =>
  `Pullhand ran the finding's command again, on ${commit.slice(0, 7)}. ${OUTCOMES[outcome]}`;

export function lessonOffer({ text, paths }: Lesson, earlier: Lesson): string {
  const line = `- ${text}${paths.length ? ` (${paths.join(', ')})` : ''}`;
  return paragraphs(
    `Reviewers have asked for this here and [once before](${earlier.link}). To tell every agent, add it to \`AGENTS.md\`. I will not suggest it again.`,
    codeBlock(line, SHARE.output, 'markdown'),
  );
}

interface ReviewParts {
  summary: string;
  findings: ReviewFindings;
  /** The findings that get no thread of their own. */
  outside: Finding[];
  evidence: Evidence | undefined;
  /** The changed files whose diff Baron was not given. */
  omitted: string[];
}

export function reviewBody({ summary, findings, outside, evidence, omitted }: ReviewParts): string {
  const more = omitted.length > MAX_NAMED_FILES ? ', and more' : '';
  const unread = `The diff is over the limit, so Baron was not given these files' changes: ${omitted.slice(0, MAX_NAMED_FILES).map(codeSpan).join(', ')}${more}.`;
  return paragraphs(
    `${heading('baron')} · ${markedTally(findings)}`,
    verdictLine(evidence, hasReproduced(findings)),
    defuse(summary, SHARE.output),
    findings.dropped > 0 && '<sub>Baron wrote that summary before Pullhand tried to reproduce the findings.</sub>',
    ...outside.flatMap((finding) => [`#### ${codeSpan(`${finding.path}:${finding.line}`)}`, findingComment(finding)]),
    omitted.length > 0 && unread,
  );
}
