import type { RepoApi } from './app.ts';
import { findOwn, type Marked, withMarker } from './comments.ts';
import { listReviews } from './threads.ts';

export interface NewReview {
  commit: string;
  body: string;
  comments: { path: string; line: number; body: string }[];
}

interface ThreadsPage {
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
  nodes: { isResolved: boolean; comments: { nodes: { fullDatabaseId: string }[] } }[];
}

const THREADS = `query ($owner: String!, $repo: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $repo) { pullRequest(number: $number) { reviewThreads(first: 100, after: $after) {
    pageInfo { hasNextPage endCursor } nodes { isResolved comments(first: 1) { nodes { fullDatabaseId } } } } } } }`;

/** Returns the first comment of each resolved thread. REST does not say which those are. */
export async function resolvedThreads(api: RepoApi, number: number, after: string | null = null): Promise<number[]> {
  const { repository } = await api.call((octokit, where) =>
    octokit.graphql<{ repository: { pullRequest: { reviewThreads: ThreadsPage } } }>(THREADS, {
      ...where,
      number,
      after,
    }),
  );
  const { pageInfo, nodes } = repository.pullRequest.reviewThreads;
  const resolved = nodes
    .filter(({ isResolved }) => isResolved)
    .map(({ comments }) => Number(comments.nodes[0]?.fullDatabaseId));
  return pageInfo.hasNextPage ? [...resolved, ...(await resolvedThreads(api, number, pageInfo.endCursor))] : resolved;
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
