import type { RepoApi } from './app.ts';
import { findOwn, type Marked, withMarker } from './comments.ts';
import { listReviews } from './threads.ts';

export interface NewReview {
  commit: string;
  body: string;
  comments: { path: string; line: number; body: string }[];
}

/** Posts a review that neither approves nor asks for changes. */
export async function ensureReview(
  api: RepoApi,
  pull_number: number,
  { commit, body, comments }: NewReview,
  marked: Marked,
): Promise<{ id: number }> {
  const existing = await findOwn(api, marked, () => listReviews(api, pull_number));
  if (existing) return { id: existing.id };
  const { data } = await api.call(({ rest }, where) =>
    rest.pulls.createReview({
      ...where,
      pull_number,
      commit_id: commit,
      event: 'COMMENT',
      body: withMarker(body, marked.key),
      comments: comments.map((comment) => ({ ...comment, side: 'RIGHT' })),
    }),
  );
  return { id: Number(data.id) };
}
