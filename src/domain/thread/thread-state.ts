import { opensPull, PIPELINES } from '../pipelines/pipelines.ts';
import type { ClosedQuestion, OpenQuestion, Run, Thread } from '../run/run.ts';
import type { Message } from './message.ts';

/** Everything about a thread that decides what a message on it does. */
export interface ThreadState {
  active: Run | undefined;
  /** The active run, or else the thread's newest. */
  last: Run | undefined;
  /** The runs on the thread, and on the issue or the pull request that belongs with it, oldest first. None is for a commit. */
  runs: Run[];
  /** The active run's open questions. */
  open: OpenQuestion[];
  /** The questions that were open when the message was written, and have closed since. */
  closed: ClosedQuestion[];
  /** The active run has asked something at some point. */
  hasAsked: boolean;
  taskIds: string[];
  /** The open pull request that `ownPullRun` names. */
  ownPull?: { thread: Thread; hasActiveRun: boolean };
  /** The thread is a closed pull request. This is looked up only for a review without a mention. */
  isClosed?: boolean;
}

/**
 * Returns the run whose pull request takes further requests on an issue. After a run that stopped early there is none,
 * because a request then continues that run.
 */
export function ownPullRun(runs: Run[]): Run | undefined {
  const last = runs.findLast(
    ({ pipeline, prNumber, status, turns }) =>
      opensPull(pipeline) && !PIPELINES[pipeline].isSideJob && (prNumber || (status !== 'passed' && turns)),
  );
  return last?.prNumber ? last : undefined;
}

export const takesTextAnswer = ({ content }: OpenQuestion): boolean => content.kind !== 'protection';

/** Returns the open questions that the message can answer: those that were posted before it was written. */
export function answerable({ asOf, answers }: Message, { active, open }: ThreadState): OpenQuestion[] {
  if (!active || active.closing) return [];
  const seen = open.filter(({ commentId }) => asOf.commentId === undefined || asOf.commentId > (commentId ?? 0));
  const unanswered = seen.filter(({ isAnswered }) => !isAnswered);
  const candidates = unanswered.length ? unanswered : seen;
  return answers ? candidates.filter(({ id }) => id === answers.question && active.id === answers.runId) : candidates;
}

/** Returns the questions that the message answered when it was written, and that closed before it arrived. */
export function missed(message: Message, closed: ClosedQuestion[]): ClosedQuestion[] {
  const { command, text, cause, problem, options, addressesOther, mentionsUs } = message;
  const isAnswer = command ? command === 'approve' : text && !problem && !Object.keys(options).length;
  if (!isAnswer || cause === 'label' || cause === 'api' || (addressesOther && !mentionsUs)) return [];
  return closed.filter(({ content }) => content.kind !== (command ? 'question' : 'protection'));
}
