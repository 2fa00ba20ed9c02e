import colors from 'picocolors';
import { attentionList, remarkList, verdictLine } from '../../domain/comments/evidence.ts';
import { paragraphs } from '../../domain/comments/parts.ts';
import type { Evidence } from '../../domain/evidence/evidence.ts';
import { verdictOf } from '../../domain/evidence/verdict.ts';
import type { CommandRecord } from '../../domain/execution/sandbox.ts';
import type { TestCounts } from '../../domain/reports/results.ts';
import { oneLine, printable } from '../../domain/text/clip.ts';
import { plainText } from '../../domain/text/plain.ts';

const SHOWN = { failures: 3, messageLines: 12, outputLines: 25 };

export const plain = (markdown: string): string =>
  plainText(markdown, Math.min(process.stdout.columns || Number.POSITIVE_INFINITY, 120), (text) =>
    printable(text).replaceAll('\u200b', ''),
  );

export const block = (title: string, lines: string[]): string =>
  [oneLine(title, 300), ...lines.map((line) => colors.dim(`    ${printable(line)}`.trimEnd()))].join('\n');

const endOf = (title: string, { output }: CommandRecord): string =>
  block(title, output.trimEnd().split('\n').slice(-SHOWN.outputLines));

/** Returns the command output that explains the verdict, if it needs explaining. */
function outputs(evidence: Evidence): string[] {
  const { change, failedSetup, unrepeatableSetup, findings } = evidence;
  const failures = findings?.failures.filter(({ message }) => message).slice(0, SHOWN.failures) ?? [];
  const verdict = verdictOf(evidence);
  const setup = failedSetup ?? unrepeatableSetup;
  const linters =
    findings?.lint?.failed.map((record) => endOf(`Last lines of output from ${record.command}:`, record)) ?? [];
  if (linters.length && !findings?.reason) return linters;
  if (verdict === 'failed' && failures.length)
    return failures.map(({ name, message = '' }) => block(name, message.split('\n', SHOWN.messageLines)));
  if (verdict !== 'passed' && setup) return [endOf('Last lines of output from setup:', setup)];
  if (verdict === 'failed' || verdict === 'unchecked') return [endOf('Last lines of output from the check:', change)];
  return findings?.baseTestsFailure ? [endOf("With the base's tests and checks:", findings.baseTestsFailure)] : [];
}

const resultOf = ({ exitCode }: CommandRecord, counts: TestCounts | undefined): string =>
  counts ? `${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped` : `exit code ${exitCode}`;

/** Formats the evidence for a terminal. The verdict and what to act on come last, so that they stay on screen. */
export function describeEvidence(evidence: Evidence | undefined): string {
  const top = plain(paragraphs(verdictLine(evidence), attentionList(evidence)));
  if (!evidence?.findings) return top;
  const { base, change, findings } = evidence;
  const results = [
    `The check:   ${oneLine(change.command, 200)}`,
    `The base:    ${resultOf(base, findings.counts.base)} (${findings.comparedWith.commit.slice(0, 7)})`,
    `This change: ${resultOf(change, findings.counts.change)}`,
  ];
  return paragraphs(results.join('\n'), plain(remarkList(evidence)), ...outputs(evidence), top);
}
