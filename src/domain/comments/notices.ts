import type { Persona } from '../agent/personas.ts';
import { type Failure, nextStepOf } from '../common/errors.ts';
import { withoutCommit } from '../pipelines/results.ts';
import { isForCommit } from '../run/request.ts';
import { MAX_RESTARTS, type Question, type Run } from '../run/run.ts';
import { codeBlock, codeSpan, defuse, defuseLine } from '../text/defuse.ts';
import { commandReference, TRIGGER_LABEL } from '../thread/commands.ts';
import { branchLink, commandSpan, details, heading, paragraphs, SHARE } from './parts.ts';

export function questionComment(question: Question, slug: string, timeout: string): string {
  const { kind, persona, task, text, options } = question;
  const approve = commandSpan(slug, 'approve');
  const cancel = commandSpan(slug, 'cancel');
  if (kind === 'protection') {
    return paragraphs(
      heading(persona),
      'The change is ready, but a branch rule blocks the push (`BranchProtectionViolation`). GitHub says:',
      codeBlock(text, SHARE.output),
      `Change the rule so that this App can push to the branch, then say ${approve}. I will wait ${timeout}.`,
    );
  }
  const withoutAnswer =
    question.default === undefined
      ? 'the run ends.'
      : `I will use the default: ${defuseLine(question.default, SHARE.line)}`;
  const how = task ? ` If other tasks are asking too, begin it with ${codeSpan(`${task}:`)}.` : '';
  return paragraphs(
    task ? `${heading(persona)} · task ${codeSpan(task)}` : heading(persona),
    defuse(text, SHARE.account),
    options.map((option, index) => `${index + 1}. ${defuseLine(option, SHARE.line * 2)}`).join('\n'),
    '---',
    kind === 'plan'
      ? `Say ${approve} to have this built, reply with what should change, or say ${cancel}. I will wait ${timeout}.`
      : `Anyone with write access can answer in a plain comment.${how} With no answer in ${timeout}, ${withoutAnswer}`,
  );
}

export const answerComment = (summary: string, persona: Persona): string =>
  paragraphs(heading(persona), defuse(summary, SHARE.whole));

export const willRestart = (run: Pick<Run, 'input'>, failure: Failure | undefined): boolean =>
  failure?.code === 'StaleBaseBranch' && run.input.restarts < MAX_RESTARTS;

/** `patch` is the work that could not be put on a branch. */
/** `retry` and `continue` pass over a run for a commit, so such a run is repeated with its own command. */
export const nextStepFor = (run: Pick<Run, 'pipeline' | 'input'>, failure: Failure, slug: string): string =>
  nextStepOf(failure, (command) => commandSpan(slug, isForCommit(run) ? `/${run.pipeline}` : command));

export function failureComment(
  run: Pick<Run, 'pipeline' | 'input' | 'branch' | 'target'>,
  failure: Failure,
  { slug, patch }: { slug: string; patch?: string },
): string {
  const next = willRestart(run, failure)
    ? 'No action needed. A new run will start from the updated base.'
    : nextStepFor(run, failure, slug);
  return paragraphs(
    `${heading()} · Stopped with \`${failure.code}\`.`,
    failure.message,
    failure.output && codeBlock(failure.output, SHARE.output),
    run.branch && `The work so far is on ${branchLink(run, run.branch)}.`,
    patch && details('The work so far, which could not be put on a branch', codeBlock(patch, SHARE.account, 'diff')),
    `**Next:** ${next}`,
  );
}

export const threadAnswer = (reply: string, correctsPull: boolean): string =>
  paragraphs(heading('wren'), defuse(reply, SHARE.account), withoutCommit(correctsPull));

export function threadReply(commit: string, reply: string | undefined): string {
  const pushed = `Pushed ${commit.slice(0, 7)} for this review.`;
  return paragraphs(
    heading('wren'),
    reply && defuse(reply, SHARE.output),
    reply ? pushed : `${pushed} Please check whether it resolves this comment.`,
  );
}

export function helpComment(slug: string): string {
  return paragraphs(
    heading(),
    commandReference(slug),
    `The label \`${TRIGGER_LABEL}\` starts a run too. Only people with write access can use these.`,
  );
}

export const noteComment = (text: string): string => `${heading()} · ${text}`;
