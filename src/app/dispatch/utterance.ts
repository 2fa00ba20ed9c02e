import type { Moment, RepoRef, RunRequest, Thread } from '../../domain/run/run.ts';
import { clipMiddle } from '../../domain/text/clip.ts';
import { type ParsedComment, parseComment } from '../../domain/thread/comment-grammar.ts';
import { type HappeningOf, placeOfComment, type StoredDelivery } from '../../domain/thread/happening.ts';
import type { Reactable } from '../../github/comments.ts';
import { findReview } from '../../github/threads.ts';
import type { Desk } from './desk.ts';

/** Something that a person said on a thread, whichever way they said it. */
export interface Utterance extends ParsedComment {
  key: string;
  cause: RunRequest['cause'];
  repo: RepoRef;
  thread: Thread;
  author: string;
  asOf: Moment;
  reactTo: Reactable | undefined;
  reviewThreads: number[];
}

/** By GitHub's order alone: the API's times are from another clock, and its orders are never late. */
export function predates({ cause, asOf: said }: Utterance, request: RunRequest): boolean {
  const { asOf: asked } = request;
  if (cause === 'api' || request.cause === 'api') return false;
  if (said.commentId !== undefined && asked.commentId !== undefined) return said.commentId < asked.commentId;
  return Date.parse(said.at) < Date.parse(asked.at);
}

const MAX_REVIEW_CHARACTERS = 120_000;

export function utteranceOfComment(
  { github }: Desk,
  { id, key, happening }: StoredDelivery<HappeningOf<'comment'>>,
): Utterance {
  const { repo, thread, author, at, body, commentId } = happening;
  return {
    ...parseComment(body, github.slug),
    key,
    repo,
    thread,
    author,
    cause: 'mention',
    reviewThreads: [],
    // Every comment comes after the body of its issue.
    asOf: { at, inboxId: id, commentId: commentId ?? 0 },
    reactTo: commentId ? { kind: 'comment', id: commentId } : { kind: 'issue', id: thread.number },
  };
}

export function utteranceOfLabel({
  id,
  key,
  happening: { repo, thread, author, at },
}: StoredDelivery<HappeningOf<'label'>>): Utterance {
  return {
    mentionsUs: true,
    addressesOther: false,
    options: {},
    words: '',
    key,
    repo,
    thread,
    author,
    cause: 'label',
    reviewThreads: [],
    asOf: { at, inboxId: id },
    reactTo: { kind: 'issue', id: thread.number },
  };
}

/** A whole review is one utterance. Asking for changes to Pullhand's own pull request counts as a mention. */
export async function utteranceOfReview(
  { github }: Desk,
  { id, key, happening }: StoredDelivery<HappeningOf<'review'>>,
): Promise<Utterance> {
  const { repo, thread, author, at, reviewId, piece } = happening;
  const review = (await findReview(github.repo(repo), thread.number, reviewId)) ?? piece;
  const body = parseComment(review.body, github.slug);
  const comments = review.comments.map((comment) => ({ comment, parsed: parseComment(comment.body, github.slug) }));
  const mentioning = comments.find(({ parsed }) => parsed.mentionsUs);
  const lead = body.mentionsUs ? body : (mentioning?.parsed ?? (body.words ? body : (comments[0]?.parsed ?? body)));
  const words = [body.words, ...comments.map(({ comment, parsed }) => `${placeOfComment(comment)}:\n${parsed.words}`)]
    .filter(Boolean)
    .join('\n\n');
  const reactTo = (mentioning ?? comments[0])?.comment;
  return {
    ...lead,
    mentionsUs: lead.mentionsUs || (review.state === 'changes_requested' && thread.author === github.login),
    words: lead.command ? lead.words : clipMiddle(words, MAX_REVIEW_CHARACTERS),
    key,
    repo,
    thread,
    author,
    cause: 'review',
    asOf: { at, inboxId: id },
    reactTo: reactTo && { kind: 'review_comment', id: reactTo.id },
    reviewThreads: lead.command ? [] : [...new Set(review.comments.map(({ threadId }) => threadId))],
  };
}
