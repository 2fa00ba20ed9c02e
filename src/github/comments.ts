import type { RepoApi } from './app.ts';
import { unlessMissing } from './errors.ts';
import { listComments, listReviewComments, type Post } from './threads.ts';

/** GitHub has no idempotency keys, so everything that Pullhand creates carries one in a hidden marker. */
export interface Marked {
  key: string;
  /** An earlier try may have created the thing already. */
  mayExist: boolean;
}

export interface PostedComment {
  id: number;
  author: string;
}

export const markerOf = (key: string): string => `<!-- pullhand:${key.slice(0, 32)} -->`;
export const withMarker = (body: string, key: string): string => `${body}\n\n${markerOf(key)}`;

/** Returns the beginning of the key that `withMarker` was given. */
export const markerIn = (body: string): string | undefined => body.match(/<!-- pullhand:([0-9a-f]{32}) -->$/)?.[1];

/** Finds a post by its marker and its author, since anyone can copy a marker. */
export async function findOwn(
  api: RepoApi,
  { key, mayExist }: Marked,
  list: () => Promise<Post[]>,
): Promise<Post | undefined> {
  if (!mayExist) return undefined;
  return (await list()).find(({ author, body }) => author === api.login && body.includes(markerOf(key)));
}

export async function ensureComment(
  api: RepoApi,
  issue_number: number,
  body: string,
  marked: Marked,
): Promise<PostedComment> {
  const existing = await findOwn(api, marked, () => listComments(api, issue_number));
  if (existing) return { id: existing.id, author: api.login };
  const { data } = await api.call(({ rest }, where) =>
    rest.issues.createComment({ ...where, issue_number, body: withMarker(body, marked.key) }),
  );
  return { id: Number(data.id), author: api.login };
}

export async function updateComment(
  api: RepoApi,
  comment_id: number,
  body: string,
  key: string,
): Promise<{ id: number }> {
  await api.call(({ rest }, where) => rest.issues.updateComment({ ...where, comment_id, body: withMarker(body, key) }));
  return { id: comment_id };
}

export async function ensureReviewReply(
  api: RepoApi,
  { pull, thread }: { pull: number; thread: number },
  body: string,
  marked: Marked,
): Promise<PostedComment> {
  const existing = await findOwn(api, marked, () => listReviewComments(api, pull));
  if (existing) return { id: existing.id, author: api.login };
  const { data } = await api.call(({ rest }, where) =>
    rest.pulls.createReplyForReviewComment({
      ...where,
      pull_number: pull,
      comment_id: thread,
      body: withMarker(body, marked.key),
    }),
  );
  return { id: Number(data.id), author: api.login };
}

export async function ensureCommitComment(
  api: RepoApi,
  commit_sha: string,
  body: string,
  marked: Marked,
): Promise<void> {
  const earlier = marked.mayExist
    ? await api.call(({ paginate, rest }, where) =>
        paginate(rest.repos.listCommentsForCommit, { ...where, commit_sha }),
      )
    : [];
  if (earlier.some((each) => each.user?.login === api.login && each.body.includes(markerOf(marked.key)))) return;
  await api.call(({ rest }, where) =>
    rest.repos.createCommitComment({ ...where, commit_sha, body: withMarker(body, marked.key) }),
  );
}

export async function deleteComment(
  api: RepoApi,
  { id, isInReview }: { id: number; isInReview: boolean },
): Promise<void> {
  await unlessMissing(
    api.call(
      ({ rest }, where): Promise<unknown> =>
        (isInReview ? rest.pulls.deleteReviewComment : rest.issues.deleteComment)({ ...where, comment_id: id }),
    ),
  );
}

/** For an issue, `id` is its number. */
export interface Reactable {
  kind: 'issue' | 'comment' | 'review_comment';
  id: number;
}

/** GitHub itself ignores a repeated reaction. */
export async function ensureEyesReaction(api: RepoApi, { kind, id }: Reactable): Promise<void> {
  await api.call(({ rest: { reactions } }, where): Promise<unknown> => {
    const eyes = { ...where, content: 'eyes' } as const;
    if (kind === 'issue') return reactions.createForIssue({ ...eyes, issue_number: id });
    if (kind === 'comment') return reactions.createForIssueComment({ ...eyes, comment_id: id });
    return reactions.createForPullRequestReviewComment({ ...eyes, comment_id: id });
  });
}
