import type { Evidence } from '../evidence/evidence.ts';
import { type Finding, type ReviewFindings, tally } from '../review/findings.ts';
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

export const findingComment = (finding: Finding): string =>
  paragraphs(defuse(finding.body, SHARES.body), proofOf(finding));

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
    `${heading('baron')} · ${tally(findings)}`,
    verdictLine(evidence),
    defuse(summary, SHARE.output),
    findings.dropped > 0 && '<sub>Baron wrote that summary before Pullhand tried to reproduce the findings.</sub>',
    ...outside.flatMap((finding) => [`#### ${codeSpan(`${finding.path}:${finding.line}`)}`, findingComment(finding)]),
    omitted.length > 0 && unread,
  );
}
