import { DRAFT_PREFIX } from '../domain/comments/description.ts';
import { PullhandError } from '../domain/common/errors.ts';
import type { Thread } from '../domain/run/run.ts';
import type { RepoApi } from './app.ts';
import { isRefusal, unlessMissing } from './errors.ts';
import { headOf } from './refs.ts';
import { threadOf } from './threads.ts';

export interface Pull {
  thread: Thread;
  nodeId: string;
  url: string;
  isOpen: boolean;
  isMerged: boolean;
  isDraft: boolean;
  isLocked: boolean;
  /** Null while GitHub is still working it out. */
  isMergeable: boolean | null;
  base: string;
  baseSha: string;
  head: string;
  headSha: string;
  isFromFork: boolean;
  /** The owner of the repository that has the head, unless that was deleted. */
  headOwner: string | undefined;
}

export interface NewPull {
  head: string;
  base: string;
  title: string;
  body: string;
  draft: boolean;
}

export async function getPull(api: RepoApi, pull_number: number): Promise<Pull> {
  const { data } = await api.call(({ rest }, where) => rest.pulls.get({ ...where, pull_number }));
  return {
    thread: threadOf(data),
    nodeId: data.node_id,
    url: data.html_url,
    isOpen: data.state === 'open',
    isMerged: data.merged,
    isDraft: data.draft ?? false,
    isLocked: data.locked,
    isMergeable: data.mergeable,
    base: data.base.ref,
    baseSha: data.base.sha,
    head: data.head.ref,
    headSha: data.head.sha,
    // A deleted fork leaves no repository on the head.
    isFromFork: data.head.repo?.id !== data.base.repo.id,
    headOwner: data.head.repo?.owner?.login,
  };
}

export async function openPullsInto(api: RepoApi, base: string): Promise<Thread[]> {
  const pulls = await api.call(({ paginate, rest }, where) =>
    paginate(rest.pulls.list, { ...where, base, state: 'open', per_page: 100 }),
  );
  return pulls.map(threadOf);
}

export async function openPullsFrom(api: RepoApi, branch: string): Promise<number[]> {
  const { data } = await api.call(({ rest }, where) =>
    rest.pulls.list({ ...where, head: `${api.owner}:${branch}`, state: 'open' }),
  );
  return data.map(({ number }) => number);
}

/** Returns the pull request that brought a commit into its branch, if GitHub knows one. */
export async function pullOfCommit(api: RepoApi, commit_sha: string): Promise<number | undefined> {
  const reply = await unlessMissing(
    api.call(({ rest }, where) => rest.repos.listPullRequestsAssociatedWithCommit({ ...where, commit_sha })),
  );
  return reply?.data.find(({ merged_at }) => merged_at)?.number;
}

/** Returns `number` if that pull request is closed or gone, and otherwise undefined. */
export async function ifClosed(api: RepoApi, number: number | undefined): Promise<number | undefined> {
  return number && (await unlessMissing(getPull(api, number)))?.isOpen ? undefined : number;
}

async function findPullFrom(
  api: RepoApi,
  head: string,
  body: string,
): Promise<{ number: number; url: string } | undefined> {
  const { data } = await api.call(({ rest }, where) =>
    rest.pulls.list({ ...where, head: `${api.owner}:${head}`, state: 'all' }),
  );
  // A closed pull request is this run's only if its body matches, since a deleted branch's name can be reused.
  const pull = data.find((candidate) => candidate.state === 'open' || candidate.body === body);
  return pull && { number: pull.number, url: pull.html_url };
}

export async function ensurePull(
  api: RepoApi,
  pull: NewPull,
  mayExist: boolean,
): Promise<{ number: number; url: string }> {
  const existing = mayExist && (await findPullFrom(api, pull.head, pull.body));
  if (existing) return existing;
  try {
    const { data } = await api.call(({ rest }, where) => rest.pulls.create({ ...where, ...pull }));
    return { number: data.number, url: data.html_url };
  } catch (error) {
    if (pull.draft && isRefusal(error, [422], /draft pull requests are not supported/i)) {
      return ensurePull(api, { ...pull, title: DRAFT_PREFIX + pull.title, draft: false }, false);
    }
    if (!isRefusal(error, [422], /already exists/i)) throw error;
    // An earlier activity attempt's request can take effect after the lookup above, and be missing from listings a
    // while longer.
    const late = await findPullFrom(api, pull.head, pull.body);
    if (late) return late;
    throw new PullhandError('GitHubRefused', 'GitHub says that the pull request exists, but does not list it.', {
      retryable: true,
    });
  }
}

export async function editPull(
  api: RepoApi,
  pull_number: number,
  edits: { title?: string; body?: string },
): Promise<void> {
  await api.call(({ rest }, where) => rest.pulls.update({ ...where, pull_number, ...edits }));
}

/** Marks a draft as ready for review. REST has no call for this. */
export async function markReady(api: RepoApi, { nodeId }: Pull): Promise<void> {
  const mutation =
    'mutation ($id: ID!) { markPullRequestReadyForReview(input: {pullRequestId: $id}) { pullRequest { isDraft } } }';
  await api.call((octokit) => octokit.graphql(mutation, { id: nodeId }));
}

/** Reads the head from the branch where it can, because the pull request's own record of it can lag. */
export async function headOfPull(api: RepoApi, pull: Pull): Promise<string> {
  return (pull.isFromFork ? undefined : await headOf(api, pull.head)) ?? pull.headSha;
}
