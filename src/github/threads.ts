import type { Thread } from '../domain/run/run.ts';
import type { ReviewComment } from '../domain/thread/review-comments.ts';
import type { PostKind, Review } from '../domain/thread/triggers.ts';
import type { RepoApi } from './app.ts';
import { unlessMissing } from './errors.ts';

/** A comment, a review's body or a review comment, as GitHub has it now. */
export interface Post {
  id: number;
  kind: PostKind;
  author: string;
  isBot: boolean;
  /** GitHub shows the author as an owner, a member or a collaborator. That is a hint, and proves no access. */
  isAssociated: boolean;
  body: string;
  createdAt: string;
  updatedAt: string;
  code?: ReviewComment;
  /** The review that a review comment is part of. */
  reviewId?: number;
}

interface RawThread {
  number: number;
  title: string;
  body?: string | null;
  user?: { login: string; type?: string } | null;
  pull_request?: unknown;
  head?: unknown;
}

interface RawPost {
  id: number | bigint;
  body?: string | null;
  user?: { login: string; type?: string } | null;
  author_association?: string;
  created_at?: string;
  updated_at?: string;
  submitted_at?: string;
}

interface RawReviewComment extends RawPost {
  in_reply_to_id?: number | bigint;
  path: string;
  line?: number | null;
  original_line?: number | null;
  start_line?: number | null;
  original_start_line?: number | null;
  side?: string;
  subject_type?: string;
  diff_hunk?: string;
}

/** Copilot is a bot whose login lacks `[bot]`. It gets one here, so that one rule tells bots from people. */
export function loginOf(user: { login: string; type?: string } | null | undefined): string {
  if (!user) return 'ghost';
  return user.type === 'Bot' && !user.login.endsWith('[bot]') ? `${user.login}[bot]` : user.login;
}

export function threadOf(raw: RawThread): Thread {
  const isPull = Boolean(raw.pull_request ?? raw.head);
  return { number: raw.number, isPull, title: raw.title, body: raw.body ?? '', author: loginOf(raw.user) };
}

/** Only this much of a hunk's end is kept, since a hunk in a new file starts at the first line. */
const MAX_HUNK_CHARACTERS = 20_000;

export function reviewCommentOf(raw: RawReviewComment): ReviewComment {
  const isOnFile = raw.subject_type === 'file';
  const isOutdated = !isOnFile && !raw.line && Boolean(raw.original_line);
  return {
    id: Number(raw.id),
    threadId: Number(raw.in_reply_to_id ?? raw.id),
    body: raw.body ?? '',
    path: raw.path,
    line: isOnFile ? null : (raw.line ?? raw.original_line ?? null),
    startLine: (isOutdated ? raw.original_start_line : raw.start_line) ?? undefined,
    isOnBase: raw.side === 'LEFT',
    isOutdated,
    hunk: raw.diff_hunk?.slice(-MAX_HUNK_CHARACTERS),
  };
}

function postOf(kind: Post['kind'], raw: RawPost): Post {
  const createdAt = raw.submitted_at ?? raw.created_at ?? '';
  return {
    id: Number(raw.id),
    kind,
    author: loginOf(raw.user),
    isBot: raw.user?.type === 'Bot',
    isAssociated: ['OWNER', 'MEMBER', 'COLLABORATOR'].includes(raw.author_association ?? ''),
    body: raw.body ?? '',
    createdAt,
    updatedAt: raw.updated_at ?? createdAt,
  };
}

export interface FoundThread extends Thread {
  isOpen: boolean;
  isLocked: boolean;
  updatedAt: string;
}

/**
 * Whether an issue's URL is in this repository. GitHub redirects both for a renamed repository and for a transferred
 * issue.
 */
function isInRepository({ repo }: RepoApi, url: string): boolean {
  const [, name, id] = url.match(/\/(?:repos\/([^/]+\/[^/]+)|repositories\/(\d+))\/issues\/\d+$/) ?? [];
  return name ? name.toLowerCase() === repo.fullName.toLowerCase() : Number(id) === repo.id;
}

/** Returns undefined for an issue that does not exist, including one that was deleted or transferred. */
export async function findThread(api: RepoApi, issue_number: number): Promise<FoundThread | undefined> {
  const reply = await unlessMissing(api.call(({ rest }, where) => rest.issues.get({ ...where, issue_number })));
  if (!reply || !isInRepository(api, reply.url)) return undefined;
  const { state, locked, updated_at } = reply.data;
  return { ...threadOf(reply.data), isOpen: state === 'open', isLocked: locked, updatedAt: updated_at };
}

export async function listComments(api: RepoApi, issue_number: number): Promise<Post[]> {
  const comments = await api.call(({ paginate, rest }, where) =>
    paginate(rest.issues.listComments, { ...where, issue_number, per_page: 100 }),
  );
  return comments.map((comment) => postOf('comment', comment));
}

export async function listReviewComments(api: RepoApi, pull_number: number): Promise<Post[]> {
  const comments = await api.call(({ paginate, rest }, where) =>
    paginate(rest.pulls.listReviewComments, { ...where, pull_number, per_page: 100 }),
  );
  return comments.map((comment) => ({
    ...postOf('review_comment', comment),
    code: reviewCommentOf(comment),
    reviewId: Number(comment.pull_request_review_id),
  }));
}

export async function listReviews(api: RepoApi, pull_number: number): Promise<Post[]> {
  const reviews = await api.call(({ paginate, rest }, where) =>
    paginate(rest.pulls.listReviews, { ...where, pull_number, per_page: 100 }),
  );
  return reviews.map((review) => postOf('review', review));
}

/** Everything written under an issue or a pull request, oldest first. */
export async function listPosts(api: RepoApi, { number, isPull }: Pick<Thread, 'number' | 'isPull'>): Promise<Post[]> {
  if (!isPull) return listComments(api, number);
  const [comments, reviewComments, reviews] = await Promise.all([
    listComments(api, number),
    listReviewComments(api, number),
    listReviews(api, number),
  ]);
  // A review comment's own time is when it was drafted. Others first saw it when its review was submitted.
  const submitted = new Map(reviews.map(({ id, createdAt }) => [id, createdAt]));
  const timeOf = ({ reviewId = 0, createdAt }: Post): string => submitted.get(reviewId) || createdAt;
  const placeOf = ({ reviewId = 0, id }: Post): number => (submitted.has(reviewId) ? reviewId : id);
  const posts = [...comments, ...reviews, ...reviewComments];
  return posts.sort((a, b) => timeOf(a).localeCompare(timeOf(b)) || placeOf(a) - placeOf(b));
}

const ANCHORS = { comment: 'issuecomment-', review: 'pullrequestreview-', review_comment: 'discussion_r' };

/** The fragment of the address at which GitHub shows a post. */
export const anchorOf = ({ kind, id }: Pick<Post, 'kind' | 'id'>): string => `#${ANCHORS[kind]}${id}`;

export async function findReview(api: RepoApi, pull_number: number, review_id: number): Promise<Review | undefined> {
  const review = await unlessMissing(
    api.call(({ rest }, where) => rest.pulls.getReview({ ...where, pull_number, review_id })),
  );
  if (!review) return undefined;
  // List the pull request's comments, since the review's own listing omits their line numbers.
  const comments = await api.call(({ paginate, rest }, where) =>
    paginate(rest.pulls.listReviewComments, { ...where, pull_number, per_page: 100 }),
  );
  return {
    state: review.data.state.toLowerCase(),
    body: review.data.body ?? '',
    comments: comments.filter((comment) => Number(comment.pull_request_review_id) === review_id).map(reviewCommentOf),
  };
}
