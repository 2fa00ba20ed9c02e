import type { Update } from '../run/artifacts.ts';
import type { Cutoff, Origin, RepoRef, RunRequest, Thread } from '../run/run.ts';
import type { ParsedComment } from './comment-grammar.ts';

/** Something that a person said on a thread: a comment, a review, a label or a call to the API. */
export interface Message extends ParsedComment {
  key: string;
  cause: Origin['cause'];
  repo: RepoRef;
  thread: Thread;
  author: string;
  isBot?: true;
  asOf: Cutoff;
  reviewThreads: number[];
  /** The message only thanks or praises. */
  isThanks?: boolean;
  /** The message is a review of Pullhand's own pull request, which counts as a request without a mention. */
  isUnasked?: true;
  /** The lines that a review's comments refer to. */
  code?: Update[];
  /** The one question that a call to the API answers. Without `question`, it answers none. */
  answers?: { runId: string; question?: number };
}

/**
 * Returns true if the message was written before the request. Only GitHub's events are compared, because the API's
 * times come from another clock and its requests are never late.
 */
export function predates({ cause, asOf: written }: Message, { origin }: RunRequest): boolean {
  const { asOf: asked } = origin;
  if (cause === 'api' || origin.cause === 'api') return false;
  if (written.commentId !== undefined && asked.commentId !== undefined) return written.commentId < asked.commentId;
  return Date.parse(written.at) < Date.parse(asked.at);
}
