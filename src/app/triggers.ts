import type { EmitterWebhookEvent } from '@octokit/webhooks';
import type { RepoRef } from '../domain/run/run.ts';
import { TRIGGER_LABEL } from '../domain/thread/commands.ts';
import { type Delivery, editLane, pushLane, type Review, type Trigger, threadLane } from '../domain/thread/triggers.ts';
import { FAILED_CONCLUSIONS, FAILED_STATES } from '../github/ci.ts';
import { markerIn } from '../github/comments.ts';
import { reviewCommentOf, threadOf } from '../github/threads.ts';

type KeyedTrigger = Omit<Delivery, 'deliveryId'>;
type Event<Name extends EmitterWebhookEvent['name']> = Extract<EmitterWebhookEvent, { name: Name }>;

/** The fields that most payloads have. */
interface Envelope {
  installation?: { id: number } | null;
  repository?: { id: number | bigint; full_name: string } | null;
  sender?: { login: string; type?: string } | null;
}

interface Source {
  repo: RepoRef;
  guid: string;
  /** The sender's login, or undefined if a bot sent the webhook: bots trigger nothing. */
  person: string | undefined;
}

const onThread = (key: string, trigger: Extract<Trigger, { thread: unknown }>): KeyedTrigger => ({
  key,
  lane: threadLane(trigger.repo.id, trigger.thread.number),
  trigger,
});

/**
 * The delivery's id is key enough: a thread that is closed a second time must count again, and a repeated delivery is
 * harmless.
 */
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

/** An edit is stored so that a stranger's post can be read as it stood before, and because it may add a mention. */
function edited({ repo, guid, person }: Source, number: number, edit: Edit): KeyedTrigger | undefined {
  const { post, raw, change, asNew } = edit;
  // A bot's edit of a comment shows in its `updated_at`, but a review has none.
  if (!change || (!person && post !== 'review')) return undefined;
  const trigger: EditTrigger = { kind: 'edit', repo, post, commentId: Number(raw.id), from: change.from ?? '' };
  const body = raw.body ?? '';
  const now = asNew?.trigger;
  if (asNew && (now?.kind === 'comment' || now?.kind === 'review') && raw.user?.login === person && body.includes('@'))
    trigger.edited = { key: asNew.key, body, trigger: now };
  return { key: guid, lane: editLane(repo.id, number), trigger };
}

type RawThread = Parameters<typeof threadOf>[0] & { id: number | bigint; created_at: string; updated_at: string };

/** The body of an issue or a pull request counts as its first comment. */
function opened({ repo, person }: Source, raw: RawThread, at = raw.created_at): KeyedTrigger | undefined {
  if (!person) return undefined;
  const thread = threadOf(raw);
  const trigger = { kind: 'comment', repo, thread, author: person, at, body: thread.body } as const;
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

function fromIssue({ payload }: Event<'issues'>, source: Source): KeyedTrigger | undefined {
  const { issue } = payload;
  if (payload.action === 'closed') return closed(source, issue.number, issue.closed_at);
  if (payload.action === 'deleted' || payload.action === 'transferred') return closed(source, issue.number, null);
  if (payload.action === 'labeled') return labelled(source, payload.label?.name, payload.issue);
  if (payload.action === 'edited') return editedBody(source, payload.issue, payload.changes?.body);
  if (payload.action !== 'opened') return undefined;
  // A transfer opens the issue anew. A mention in it was meant for its former repository, and may be years old.
  return payload.changes?.old_issue || payload.changes?.old_repository ? undefined : opened(source, payload.issue);
}

function fromComment({ payload }: Event<'issue_comment'>, source: Source): KeyedTrigger | undefined {
  const { repo, person } = source;
  const { comment, issue } = payload;
  const commentId = Number(comment.id);
  const written = (at: string): KeyedTrigger | undefined => {
    if (!person) return undefined;
    const message = { author: person, at, body: comment.body ?? '', commentId };
    return onThread(`comment:${repo.id}:${commentId}`, { kind: 'comment', repo, thread: threadOf(issue), ...message });
  };
  if (payload.action === 'edited') {
    const change = payload.changes?.body;
    return edited(source, issue.number, { post: 'comment', raw: comment, change, asNew: written(comment.updated_at) });
  }
  if (payload.action !== 'created') return undefined;
  return person ? written(comment.created_at) : markedBotComment(source, comment, false);
}

function fromPull({ payload }: Event<'pull_request'>, source: Source): KeyedTrigger | undefined {
  if (payload.action === 'labeled') return labelled(source, payload.label?.name, payload.pull_request);
  if (payload.action === 'opened') return opened(source, payload.pull_request);
  if (payload.action === 'edited') return editedBody(source, payload.pull_request, payload.changes?.body);
  return payload.action === 'closed'
    ? closed(source, payload.number, payload.pull_request.closed_at, payload.pull_request.merged === true)
    : undefined;
}

/** A review and each of its comments come as separate webhooks. They share one key, and so count once. */
function fromReview(
  event: Event<'pull_request_review' | 'pull_request_review_comment'>,
  source: Source,
): KeyedTrigger | undefined {
  const { repo, person } = source;
  const thread = threadOf(event.payload.pull_request);
  const withKey = (id: number, at: string, piece: Review): KeyedTrigger | undefined =>
    person === undefined
      ? undefined
      : onThread(`review:${repo.id}:${id}`, { kind: 'review', repo, thread, author: person, at, reviewId: id, piece });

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
  return person ? asNew : markedBotComment(source, comment, true);
}

function fromPush({ payload }: Event<'push'>, { repo, guid }: Source): KeyedTrigger | undefined {
  if (payload.deleted || !payload.ref.startsWith('refs/heads/')) return undefined;
  const branch = payload.ref.slice('refs/heads/'.length);
  return { key: guid, lane: pushLane(repo.id, branch), trigger: { kind: 'push', repo, branch } };
}

function fromCi(
  event: Event<'check_run' | 'check_suite' | 'status'>,
  { repo, guid }: Source,
): KeyedTrigger | undefined {
  const withKey = (failure: Omit<Extract<Trigger, { kind: 'ci_failed' }>, 'kind' | 'repo'>): KeyedTrigger => ({
    key: guid,
    lane: `ci:${repo.id}:${failure.sha}`,
    trigger: { kind: 'ci_failed', repo, ...failure },
  });
  if (event.name === 'status') {
    const { state, sha, branches = [], context, description } = event.payload;
    if (!FAILED_STATES.includes(state)) return undefined;
    return withKey({
      sha,
      branches: branches.map(({ name }) => name),
      numbers: [],
      reported: { name: context, summary: description ?? '' },
    });
  }
  const check = event.name === 'check_run' ? event.payload.check_run : event.payload.check_suite;
  if (event.payload.action !== 'completed' || !FAILED_CONCLUSIONS.includes(check.conclusion ?? '')) return undefined;
  const branch = (event.name === 'check_run' ? event.payload.check_run.check_suite : event.payload.check_suite)
    .head_branch;
  return withKey({
    sha: check.head_sha,
    branches: branch ? [branch] : [],
    numbers: check.pull_requests.map(({ number }) => number),
  });
}

function fromInstallation(
  event: Event<'installation' | 'installation_repositories' | 'repository'>,
  installationId: number,
): Trigger | undefined {
  const seen = (repos: { id?: number | bigint; full_name?: string }[] = []): Trigger => ({
    kind: 'repos_seen',
    repos: repos.flatMap(({ id, full_name }) =>
      id && full_name ? [{ id: Number(id), installationId, fullName: full_name }] : [],
    ),
  });
  const lost = (repos?: { id?: number | bigint }[]): Trigger => ({
    kind: 'access_lost',
    installationId,
    repoIds: repos?.map(({ id }) => Number(id)),
  });

  if (event.name === 'installation_repositories') {
    const { action, repositories_added, repositories_removed } = event.payload;
    return action === 'added' ? seen(repositories_added) : lost(repositories_removed);
  }
  if (event.name === 'repository') {
    const { action, repository } = event.payload;
    return action === 'deleted' || action === 'archived' ? lost([repository]) : seen([repository]);
  }
  const { action, repositories } = event.payload;
  return action === 'deleted' || action === 'suspend' ? lost() : seen(repositories);
}

function fromRepository(event: EmitterWebhookEvent, source: Source): KeyedTrigger | undefined {
  switch (event.name) {
    case 'issues':
      return fromIssue(event, source);
    case 'issue_comment':
      return fromComment(event, source);
    case 'pull_request':
      return fromPull(event, source);
    case 'pull_request_review':
    case 'pull_request_review_comment':
      return fromReview(event, source);
    case 'push':
      return fromPush(event, source);
    case 'check_run':
    case 'check_suite':
    case 'status':
      return fromCi(event, source);
    default:
      return undefined;
  }
}

/** Returns the delivery to store for a webhook, or undefined if Pullhand does not act on it. */
export function deliveryOf(event: EmitterWebhookEvent): Delivery | undefined {
  const { installation, repository, sender } = event.payload as Envelope;
  if (!installation) return undefined;
  if (event.name === 'installation' || event.name === 'installation_repositories' || event.name === 'repository') {
    const trigger = fromInstallation(event, installation.id);
    return trigger && { key: event.id, deliveryId: event.id, lane: `installation:${installation.id}`, trigger };
  }
  if (!repository) return undefined;
  const repo = { id: Number(repository.id), installationId: installation.id, fullName: repository.full_name };
  const isBot = sender?.type === 'Bot' || sender?.login.endsWith('[bot]');
  const keyed = fromRepository(event, { repo, guid: event.id, person: isBot ? undefined : sender?.login });
  return keyed && { ...keyed, deliveryId: event.id };
}
