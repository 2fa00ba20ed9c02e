// The evidence as a check run: its conclusion, its text, and its annotations on the diff.
import type { ErrorCode, Failure } from '../common/errors.ts';
import type { Evidence, TestPlace } from '../evidence/evidence.ts';
import { headlineOf, type Verdict, verdictOf } from '../evidence/verdict.ts';
import type { Ending, RunRequest } from '../run/run.ts';
import { clipEnd, oneLine, printable } from '../text/clip.ts';
import { codeBlock } from '../text/defuse.ts';
import { evidenceReport } from './evidence.ts';
import { nextStepFor } from './notices.ts';
import { paragraphs, SHARE } from './parts.ts';

export const CHECK_RUN_NAME = 'Pullhand';

/** GitHub takes 50 annotations in a request, and counts a summary's 65,535 in bytes. */
const LIMITS = { annotations: 50, summaryBytes: 64_000, title: 200, message: 3000 };

export interface Annotation {
  path: string;
  startLine: number;
  endLine: number;
  level: 'notice' | 'warning' | 'failure';
  title: string;
  message: string;
}

export interface CheckRunContent {
  /** Missing while the check runs. */
  conclusion?: 'success' | 'neutral' | 'failure' | 'action_required' | 'cancelled';
  title: string;
  summary: string;
  annotations?: Annotation[];
  /** The run's page in the inspector. */
  url?: string;
}

const CONCLUSIONS: Record<Verdict, CheckRunContent['conclusion']> = {
  passed: 'success',
  needs_attention: 'neutral',
  failed: 'failure',
  unchecked: 'neutral',
};

const TEST_NOTES: Record<TestPlace['list'], Pick<Annotation, 'level' | 'title' | 'message'>> = {
  broken: { level: 'failure', title: 'Broken test', message: 'This test fails with this change' },
  removed: { level: 'warning', title: 'Test removed', message: 'This change removes a test' },
  skipped: { level: 'warning', title: 'Test skipped', message: 'This change skips a test' },
  rewritten: {
    level: 'warning',
    title: 'Test rewritten',
    message: "The base's version of this test fails with this change",
  },
};

function testAnnotations({ findings }: Evidence): Annotation[] {
  return (findings?.testPlaces ?? []).map(({ list, name, path, line }) => {
    const note = TEST_NOTES[list];
    const failure = findings?.failures.find((each) => each.name === name)?.message;
    const message = paragraphs(`${note.message}: ${oneLine(name, 300)}`, failure && printable(failure));
    return { ...note, path, startLine: line, endLine: line, message: clipEnd(message, LIMITS.message) };
  });
}

function unnoticedAnnotations({ findings }: Evidence): Annotation[] {
  return (findings?.lists.unnoticed.names ?? []).flatMap((place) => {
    const [, path, first, last = first] = place.match(/^(.+):(\d+)(?:-(\d+))?$/s) ?? [];
    if (!path) return [];
    const lines = { startLine: Math.max(1, Number(first)), endLine: Math.max(1, Number(last)) };
    return {
      path,
      ...lines,
      level: 'notice',
      title: 'Not covered',
      message: 'The tests still pass with these lines reverted.',
    };
  });
}

/** The most serious come first. */
export function annotationsOf(evidence: Evidence | undefined): Annotation[] {
  if (!evidence || verdictOf(evidence) === 'unchecked') return [];
  return [...testAnnotations(evidence), ...unnoticedAnnotations(evidence)].slice(0, LIMITS.annotations);
}

function withinBytes(text: string): string {
  const bytes = new TextEncoder().encode(text).length;
  return bytes <= LIMITS.summaryBytes ? text : withinBytes(clipEnd(text, Math.floor(text.length * 0.8)));
}

export const RUNNING: CheckRunContent = {
  title: 'Running the tests',
  summary: 'Pullhand is running the tests on this commit and on its base.',
};

export function verdictCheckRun(
  evidence: Evidence | undefined,
  options: Parameters<typeof evidenceReport>[1],
): CheckRunContent {
  return {
    conclusion: CONCLUSIONS[verdictOf(evidence)],
    title: oneLine(headlineOf(evidence)[0].replace(/\.$/, ''), LIMITS.title),
    summary: withinBytes(evidenceReport(evidence, options)),
    annotations: annotationsOf(evidence),
  };
}

const NOT_CHECKED = 'This commit was not checked';

/**
 * For a commit that got no verdict; `why` is Pullhand's own Markdown. It blocks a merge, or anyone could pass a required
 * check by using up a limit. Wrong settings do not, or they would block the pull request that corrects them.
 */
export const uncheckedCheckRun = (why: string, code?: ErrorCode): CheckRunContent => ({
  conclusion: code === 'InvalidConfig' || code === 'InvalidStepSequence' ? 'neutral' : 'action_required',
  title: NOT_CHECKED,
  summary: withinBytes(why),
});

export const showsVerdict = (conclusion: string | null, title: string | null | undefined): boolean =>
  title !== NOT_CHECKED && Object.values(CONCLUSIONS).some((each) => each === conclusion);

/** For when GitHub refuses the whole content. */
export const bareCheckRun = ({ conclusion, title }: CheckRunContent): CheckRunContent => ({
  conclusion,
  title,
  summary: 'GitHub refused the full report. To get it as a comment, say `/verify` in a mention.',
});

const describeFailure = (run: RunRequest, failure: Failure, slug: string): string =>
  paragraphs(
    `The run stopped with \`${failure.code}\`. ${failure.message}`,
    failure.output && codeBlock(failure.output, SHARE.output),
    `**Next:** ${nextStepFor(run, failure, slug)}`,
  );

/** For a run that ended before it had a verdict. */
export function stoppedCheckRun(run: RunRequest, { failure }: Ending, slug: string): CheckRunContent {
  if (failure) return uncheckedCheckRun(describeFailure(run, failure, slug), failure.code);
  const summary = 'The run was cancelled, by a newer push or by a maintainer.';
  return { conclusion: 'cancelled', title: 'Cancelled', summary };
}
