import { clipMiddle } from '../../domain/text/clip.ts';
import { parseComment } from '../../domain/thread/comment-grammar.ts';
import type { Message } from '../../domain/thread/message.ts';
import { linesMeantBy, placeOfComment } from '../../domain/thread/review-comments.ts';
import { isThanks } from '../../domain/thread/thanks.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import type { Reactable } from '../../github/comments.ts';
import { findReview } from '../../github/threads.ts';
import type { DispatchDependencies } from './actions.ts';

/** A message that came from GitHub, where Pullhand can react to it. */
export interface ThreadMessage extends Message {
  reactTo: Reactable | undefined;
}

const MAX_REVIEW_CHARACTERS = 120_000;

export function messageFromComment(
  { github }: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'comment'>>,
): ThreadMessage {
  const { repo, thread, author, isBot, at, body, commentId, isEdited } = trigger;
  const parsed = parseComment(body, github.slug);
  return {
    ...parsed,
    // A new issue is a request even if its text only says thanks.
    isThanks: (commentId !== undefined || thread.isPull) && isThanks(parsed.text),
    key,
    repo,
    thread,
    author,
    isBot,
    cause: 'mention',
    reviewThreads: [],
    // An issue's body gets comment id 0, before every comment. An edit is ordered by its time alone.
    asOf: { at, inboxId: id, commentId: isEdited ? undefined : (commentId ?? 0) },
    reactTo: commentId ? { kind: 'comment', id: commentId } : { kind: 'issue', id: thread.number },
  };
}

export function messageFromLabel({
  id,
  key,
  trigger: { repo, thread, author, at },
}: StoredDelivery<TriggerOf<'label'>>): ThreadMessage {
  return {
    mentionsUs: true,
    addressesOther: false,
    options: {},
    text: '',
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

/**
 * Turns a whole review into one message. On Pullhand's own pull request it counts as a mention if it requests changes
 * or opens a thread. Replies, and threads that start with someone else's handle, do not count.
 */
export async function messageFromReview(
  { github }: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'review'>>,
): Promise<ThreadMessage> {
  const { repo, thread, author, isBot, at, reviewId, piece } = trigger;
  const review = (await findReview(github.repo(repo), thread.number, reviewId)) ?? piece;
  const body = parseComment(review.body, github.slug);
  const comments = review.comments.map((comment) => ({ comment, parsed: parseComment(comment.body, github.slug) }));
  const mentioning = comments.find(({ parsed }) => parsed.mentionsUs);
  const lead = body.mentionsUs ? body : (mentioning?.parsed ?? (body.text ? body : (comments[0]?.parsed ?? body)));
  const text = [body.text, ...comments.map(({ comment, parsed }) => `${placeOfComment(comment)}:\n${parsed.text}`)]
    .filter(Boolean)
    .join('\n\n');
  const reactTo = (mentioning ?? comments[0])?.comment;
  const opensThread = comments.some(
    ({ comment, parsed }) => comment.id === comment.threadId && !parsed.addressesOther && !isThanks(parsed.text),
  );
  const asksForWork = review.state === 'changes_requested' || (opensThread && !body.addressesOther);
  const isUnasked = (!lead.mentionsUs && !isBot && asksForWork && thread.author === github.login) || undefined;
  const texts = [body, ...comments.map(({ parsed }) => parsed)].map((part) => part.text).filter(Boolean);
  const meant = comments
    .filter(({ parsed }) => parsed.mentionsUs || !parsed.addressesOther)
    .map(({ comment }) => comment);
  return {
    ...lead,
    mentionsUs: lead.mentionsUs || Boolean(isUnasked),
    isUnasked,
    isThanks: texts.length > 0 && texts.every(isThanks),
    code: meant.flatMap((comment) => {
      const details = linesMeantBy(comment);
      return details ? { kind: 'lines', name: placeOfComment(comment), details } : [];
    }),
    text: lead.command ? lead.text : clipMiddle(text, MAX_REVIEW_CHARACTERS),
    key,
    repo,
    thread,
    author,
    isBot,
    cause: 'review',
    asOf: { at, inboxId: id },
    reactTo: reactTo && { kind: 'review_comment', id: reactTo.id },
    reviewThreads: lead.command ? [] : [...new Set(meant.map(({ threadId }) => threadId))],
  };
}
