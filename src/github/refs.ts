import { PullhandError } from '../domain/common/errors.ts';
import type { RepoApi } from './app.ts';
import { isRefusal, unlessMissing } from './errors.ts';

export type RefOutcome = { outcome: 'written' } | { outcome: 'raced' } | { outcome: 'protected'; message: string };

const RACED = /already exists|not a fast.forward|cannot be updated|Reference does not exist/i;
const PROTECTED =
  /protected|protection|rule violation|ruleset|not authorized to push|status check|through a pull request|approving review|update failed|merge queue|queued for merging/i;

export async function headOf(api: RepoApi, branch: string): Promise<string | undefined> {
  try {
    const reply = await unlessMissing(
      api.call(({ rest }, where) => rest.git.getRef({ ...where, ref: `heads/${branch}` })),
    );
    return reply?.data.object.sha;
  } catch (error) {
    if (!isRefusal(error, [409], /empty/i)) throw error;
    throw new PullhandError('EmptyRepository', 'This repository has no commit to start from.');
  }
}

async function branchesStartingWith(api: RepoApi, prefix: string): Promise<string[]> {
  const refs = await api.call(({ paginate, rest }, where) =>
    paginate(rest.git.listMatchingRefs, { ...where, ref: `heads/${prefix}` }),
  );
  return refs.map(({ ref }) => ref.slice('refs/heads/'.length));
}

/** Returns every branch whose name could conflict with `name`, or with a name derived from it. */
export const branchesNear = (api: RepoApi, name: string): Promise<string[]> =>
  branchesStartingWith(api, name.replace(/\/.*/, ''));

/**
 * Whether a merge queue is testing the pull request. One that is further back in the queue has no branch yet, and is
 * missed.
 */
export async function isInMergeQueue(api: RepoApi, base: string, pull: number): Promise<boolean> {
  return (await branchesStartingWith(api, `gh-readonly-queue/${base}/pr-${pull}-`)).length > 0;
}

export async function contains(api: RepoApi, head: string, commit: string): Promise<boolean> {
  if (head === commit) return true;
  const reply = await unlessMissing(
    api.call(({ rest }, where) =>
      rest.repos.compareCommitsWithBasehead({ ...where, basehead: `${commit}...${head}`, per_page: 1 }),
    ),
  );
  return reply?.data.status === 'ahead';
}

async function outcomeOf(write: Promise<unknown>): Promise<RefOutcome> {
  try {
    await write;
    return { outcome: 'written' };
  } catch (error) {
    if (isRefusal(error, [403, 409, 422], PROTECTED)) return { outcome: 'protected', message: error.output ?? '' };
    if (isRefusal(error, [409, 422], RACED)) return { outcome: 'raced' };
    throw error;
  }
}

export function createBranch(api: RepoApi, branch: string, sha: string): Promise<RefOutcome> {
  return outcomeOf(api.call(({ rest }, where) => rest.git.createRef({ ...where, ref: `refs/heads/${branch}`, sha })));
}

/** The update is never forced: GitHub refuses unless `sha` descends from the branch's head. */
export function advanceBranch(api: RepoApi, branch: string, sha: string): Promise<RefOutcome> {
  return outcomeOf(
    api.call(({ rest }, where) => rest.git.updateRef({ ...where, ref: `heads/${branch}`, sha, force: false })),
  );
}

/** Returns the SHA that a tag's ref points to: a commit, or the tag object of an annotated tag. */
export async function findTag(api: RepoApi, tag: string): Promise<string | undefined> {
  const reply = await unlessMissing(api.call(({ rest }, where) => rest.git.getRef({ ...where, ref: `tags/${tag}` })));
  return reply?.data.object.sha;
}
