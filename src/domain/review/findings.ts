import type { ResultOf } from '../agent/results.ts';
import type { CommandRecord } from '../execution/sandbox.ts';

export const MAX_FINDINGS = 10;

export type ProposedFinding = ResultOf<'code_review'>['findings'][number];

export interface Finding extends ProposedFinding {
  /** The text of the finding's line, used to recognise the line in a later commit. */
  code?: string;
  /** The failed run of the finding's command. */
  reproduction?: CommandRecord;
  /** The command neither passed nor showed the fault. */
  isInconclusive?: true;
}

/** A review's findings, after Pullhand has run their commands on `commit`. */
export interface ReviewFindings {
  commit: string;
  shown: Finding[];
  dropped: number;
  repeated: number;
  overLimit: number;
  /** How many reproduced findings of earlier reviews still fail on `commit`. */
  stillFailing?: number;
}

const counted = (count: number): string => `${count} ${count === 1 ? 'finding' : 'findings'}`;

const countReproduced = ({ shown }: ReviewFindings): number => shown.filter(({ reproduction }) => reproduction).length;

export const countFaults = (findings: ReviewFindings): number =>
  countReproduced(findings) + (findings.stillFailing ?? 0);

export function tally(findings: ReviewFindings): string {
  const { shown, dropped, repeated, overLimit, stillFailing = 0 } = findings;
  const reproduced = countReproduced(findings);
  return [
    shown.length
      ? `${counted(shown.length)}, ${reproduced} reproduced.`
      : `No ${repeated || stillFailing ? 'new ' : ''}findings.`,
    stillFailing > 0 &&
      `${counted(stillFailing)} from an earlier review still ${stillFailing === 1 ? 'fails' : 'fail'}.`,
    dropped > 0 && `Dropped ${counted(dropped)} that did not reproduce.`,
    repeated > 0 && `Left out ${counted(repeated)} already reported in an earlier review.`,
    overLimit > 0 && `Left out ${counted(overLimit)} over the limit of ${MAX_FINDINGS}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

export const hasReproduced = (findings: ReviewFindings): boolean => countFaults(findings) > 0;

export const markedTally = (findings: ReviewFindings): string =>
  `${hasReproduced(findings) ? '❌ ' : ''}${tally(findings)}`;

/** What a reproduced finding's command does on a later commit. */
export interface Recheck {
  /** Names the finding: the commit that was reviewed, and its place in that review. */
  id: string;
  finding: Pick<Finding, 'path' | 'line' | 'body'>;
  outcome: 'passes' | 'fails' | 'inconclusive';
}

/** Exit codes that prove nothing: the shell could not find or start the program, or the command was stopped. */
const NO_ANSWER = [124, 126, 127, 137, 143];
const BROKEN_SCRIPT = /^bash: (?:-c: )?line \d+: (?:syntax error|unexpected EOF)/m;

/** Returns the finding with what its command showed, or undefined if the command passed. */
export function judge(finding: Finding, record: CommandRecord, wasStopped: boolean): Finding | undefined {
  const { exitCode, output } = record;
  if (wasStopped || NO_ANSWER.includes(exitCode) || BROKEN_SCRIPT.test(output))
    return { ...finding, isInconclusive: true };
  return exitCode === 0 ? undefined : { ...finding, reproduction: record };
}

const wordsOf = (text: string): Set<string> => new Set(text.toLowerCase().match(/[\p{L}\p{N}_]+/gu));

/** Within one review, only identical findings are duplicates. Similar ones are about different things. */
export const duplicates = (finding: Finding, other: Finding): boolean =>
  finding.path === other.path && finding.line === other.line && finding.body === other.body;

/** Line numbers change between commits, so match an earlier review's finding by its file, line text and wording. */
export function repeats(finding: Finding, earlier: Finding): boolean {
  if (finding.path !== earlier.path) return false;
  const isOnSameLine = finding.code ? finding.code === earlier.code : finding.line === earlier.line;
  if (isOnSameLine && finding.command && finding.command === earlier.command) return true;
  const own = wordsOf(finding.body);
  const theirs = wordsOf(earlier.body);
  const shared = [...own].filter((word) => theirs.has(word)).length;
  return shared >= Math.max(own.size, theirs.size) * (isOnSameLine ? 0.6 : 0.85);
}
