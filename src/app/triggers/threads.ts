import { TRIGGER_LABEL } from '../../domain/thread/commands.ts';
import { editLane, type Review, type Trigger, threadLane, updateLane } from '../../domain/thread/triggers.ts';
import { markerIn } from '../../github/comments.ts';
import { reviewCommentOf, threadOf } from '../../github/threads.ts';
import type { Event, KeyedTrigger, Source } from './source.ts';

type Author = { author: string; isBot?: true };

/** Returns the author, or undefined for a bot's post that cannot concern Pullhand, so that it is not stored. */
function authorOf({ person, bot }: Source, mayConcernUs: boolean): Author | undefined {
  if (person) return { author: person };
  return bot && mayConcernUs ? { author: bot, isBot: true } : undefined;
}

const mayMention = (body: string | null | undefined): boolean => Boolean(body?.includes('@'));

const onThread = (key: string, trigger: Extract<Trigger, { thread: unknown }>): KeyedTrigger => ({
  key,
  lane: threadLane(trigger.repo.id, trigger.thread.number),
  trigger,
});

/** Keyed by the delivery's id: closing a thread a second time must count again, and a repeated delivery is harmless. */
function closed(
  { repo, guid }: Source,
  number: number,
  at: string | null | undefined,
  isMerged?: boolean,
): KeyedTrigger {
  return {
    key: guid,
    lane: threadLane(repo.id, number),
    trigger: { kind: 'closed', repo, number, at: at ?? null, isMerged },
  };
}

function reopened({ repo, guid }: Source, number: number): KeyedTrigger {
  return { key: guid, lane: threadLane(repo.id, number), trigger: { kind: 'reopened', repo, number } };
}

function labelled(
  { repo, person }: Source,
  label: string | undefined,
  raw: Parameters<typeof threadOf>[0] & { updated_at: string },
): KeyedTrigger | undefined {
  if (!person || label?.toLowerCase() !== TRIGGER_LABEL) return undefined;
  const at = raw.updated_at;
  return onThread(`label:${repo.id}:${raw.number}:${at}`, {
    kind: 'label',
    repo,
    thread: threadOf(raw),
    author: person,
    at,
  });
}

type EditTrigger = Extract<Trigger, { kind: 'edit' }>;

interface Edit {
  post: NonNullable<EditTrigger['post']>;
  raw: { id: number | bigint; body?: string | null; user?: { login: string } | null };
  change: { from: string | null } | undefined;
  /** The delivery that the post would make if it were new. */
  asNew: KeyedTrigger | undefined;
}

/** Stores an edit, so that a non-writer's post can be read as it was before, and because the edit may add a mention. */
function edited({ repo, guid, person }: Source, number: number, edit: Edit): KeyedTrigger | undefined {
  const { post, raw, change, asNew } = edit;
  // Skip a bot's edits, which `updated_at` reveals, except on a review, which has no such field.
  if (!change || (!person && post !== 'review')) return undefined;
  const trigger: EditTrigger = { kind: 'edit', repo, post, commentId: Number(raw.id), from: change.from ?? '' };
  const body = raw.body ?? '';
  const now = asNew?.trigger;
  if (
    asNew &&
    (now?.kind === 'comment' || now?.kind === 'review') &&
    person &&
    raw.user?.login === person &&
    mayMention(body)
  )
    trigger.edited = { key: asNew.key, body, trigger: now };
  return { key: guid, lane: editLane(repo.id, number), trigger };
}

type RawThread = Parameters<typeof threadOf>[0] & { id: number | bigint; created_at: string; updated_at: string };

/** The body of an issue or a pull request counts as its first comment. */
function opened(source: Source, raw: RawThread, at = raw.created_at): KeyedTrigger | undefined {
  const { repo } = source;
  const author = authorOf(source, true);
  if (!author) return undefined;
  const thread = threadOf(raw);
  const trigger = { kind: 'comment', repo, thread, ...author, at, body: thread.body } as const;
  return onThread(`issue:${repo.id}:${raw.number}`, trigger);
}

function editedBody(source: Source, raw: RawThread, change: Edit['change']): KeyedTrigger | undefined {
  return edited(source, raw.number, { post: 'body', raw, change, asNew: opened(source, raw, raw.updated_at) });
}

function markedBotComment(
  { repo }: Source,
  { id, body, user }: { id: number | bigint; body: string | null; user: { login: string } | null },
  isInReview: boolean,
): KeyedTrigger | undefined {
  const marker = markerIn(body ?? '');
  if (!marker || !user) return undefined;
  const key = `echo:${isInReview ? 'review' : 'issue'}:${id}`;
  const comment = { id: Number(id), isInReview };
  return { key, lane: key, trigger: { kind: 'echo', repo, marker, author: user.login, comment } };
}

export function fromIssue({ payload }: Event<'issues'>, source: Source): KeyedTrigger | undefined {
  const { issue } = payload;
  if (payload.action === 'closed') return closed(source, issue.number, issue.closed_at);
  if (payload.action === 'deleted' || payload.action === 'transferred') return closed(source, issue.number, null);
  if (payload.action === 'labeled') return labelled(source, payload.label?.name, payload.issue);
  if (payload.action === 'edited') return editedBody(source, payload.issue, payload.changes?.body);
  if (payload.action !== 'opened') return undefined;
  // Ignore the `opened` event of a transfer: a mention in the issue was meant for its old repository, and may be years
  // old.
  return payload.changes?.old_issue || payload.changes?.old_repository ? undefined : opened(source, payload.issue);
}

export function fromComment({ payload }: Event<'issue_comment'>, source: Source): KeyedTrigger | undefined {
  const { repo, bot } = source;
  const { comment, issue } = payload;
  const commentId = Number(comment.id);
  const written = (at: string): KeyedTrigger | undefined => {
    const author = authorOf(source, mayMention(comment.body));
    if (!author) return undefined;
    const message = { ...author, at, body: comment.body ?? '', commentId };
    return onThread(`comment:${repo.id}:${commentId}`, { kind: 'comment', repo, thread: threadOf(issue), ...message });
  };
  if (payload.action === 'edited') {
    const change = payload.changes?.body;
    return edited(source, issue.number, { post: 'comment', raw: comment, change, asNew: written(comment.updated_at) });
  }
  if (payload.action !== 'created') return undefined;
  return (bot && markedBotComment(source, comment, false)) || written(comment.created_at);
}

/** A new head. An opened pull request is also a comment, so one webhook can give two triggers. */
export function fromPullHead({ payload }: Event<'pull_request'>, source: Source): KeyedTrigger | undefined {
  const { repo, guid } = source;
  const author = authorOf(source, true);
  if (!author || !['opened', 'reopened', 'synchronize'].includes(payload.action)) return undefined;
  const { pull_request: pull } = payload;
  const before = payload.action === 'synchronize' ? payload.before : undefined;
  const update = { repo, thread: threadOf(pull), ...author, at: pull.updated_at, sha: pull.head.sha, before };
  return { key: `${guid}:head`, lane: updateLane(repo.id, pull.number), trigger: { kind: 'pull_updated', ...update } };
}

export function fromPull({ payload }: Event<'pull_request'>, source: Source): KeyedTrigger | undefined {
  if (payload.action === 'labeled') return labelled(source, payload.label?.name, payload.pull_request);
  if (payload.action === 'opened') return opened(source, payload.pull_request);
  if (payload.action === 'edited') return editedBody(source, payload.pull_request, payload.changes?.body);
  if (payload.action === 'reopened') return reopened(source, payload.pull_request.number);
  return payload.action === 'closed'
    ? closed(source, payload.number, payload.pull_request.closed_at, payload.pull_request.merged === true)
    : undefined;
}

/** A review and each of its comments come as separate webhooks. They share one key, and so count once. */
export function fromReview(
  event: Event<'pull_request_review' | 'pull_request_review_comment'>,
  source: Source,
): KeyedTrigger | undefined {
  const { repo, bot } = source;
  const thread = threadOf(event.payload.pull_request);
  const withKey = (id: number, at: string, piece: Review): KeyedTrigger | undefined => {
    const author = authorOf(
      source,
      [piece, ...piece.comments].some(({ body }) => mayMention(body)),
    );
    return (
      author &&
      onThread(`review:${repo.id}:${id}`, { kind: 'review', repo, thread, ...author, at, reviewId: id, piece })
    );
  };

  if (event.name === 'pull_request_review') {
    const { action, review } = event.payload;
    const piece = { state: review.state.toLowerCase(), body: review.body ?? '', comments: [] };
    const now = new Date().toISOString();
    if (event.payload.action === 'edited') {
      const asNew = withKey(Number(review.id), now, piece);
      return edited(source, thread.number, { post: 'review', raw: review, change: event.payload.changes?.body, asNew });
    }
    return action === 'submitted' ? withKey(Number(review.id), review.submitted_at ?? now, piece) : undefined;
  }
  const { payload } = event;
  const { comment } = payload;
  const piece = { state: 'commented', body: '', comments: [reviewCommentOf(comment)] };
  // A comment's `created_at` is when it was drafted, and its review may have been submitted long after.
  const asNew = withKey(Number(comment.pull_request_review_id ?? comment.id), comment.updated_at, piece);
  if (payload.action === 'edited')
    return edited(source, thread.number, {
      post: 'review_comment',
      raw: comment,
      change: payload.changes?.body,
      asNew,
    });
  if (payload.action !== 'created') return undefined;
  return (bot && markedBotComment(source, comment, true)) || asNew;
}
