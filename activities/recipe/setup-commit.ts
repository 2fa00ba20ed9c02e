import { headOf } from '../../src/github/refs.ts';
import { getRepository } from '../../src/github/repository.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { ownCommitsAmong, roleOnBranch } from '../../src/store/branches.ts';
import type { StartingPoint } from '../context/starting-point.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

/** Returns the commit before Pullhand's first one since `from`, or `tip` if Pullhand made none. */
async function beforeOwnCommits(
  { db, github }: Dependencies,
  { run, disk }: OpenRun,
  from: string,
  tip: string,
): Promise<string> {
  const commits = await disk.store.commitsBetween(from, tip);
  const shas = commits.map(({ sha }) => sha);
  const published = await ownCommitsAmong(db, run.repo.id, shas);
  // A commit keeps its author through a rebase, and after its run has been deleted.
  const firstOwn = commits.findLast(({ sha, author }) => published.includes(sha) || author.includes(github.main.login));
  return firstOwn ? disk.store.commitOf(`${firstOwn.sha}^`) : tip;
}

/**
 * Returns the newest commit of the base that only writers made. That is its head, unless Pullhand has pushed to the
 * base, as when one pull request builds on another.
 */
async function writersBase(deps: Dependencies, open: OpenRun, baseHead: string): Promise<string> {
  const { run, target, api, disk } = open;
  const role = await roleOnBranch(deps.db, run.repo.id, target.base);
  if (!role) return baseHead;
  const defaultHead = await headOf(api, (await getRepository(api)).defaultBranch);
  if (!defaultHead) throw new Error('The default branch has no head');
  await disk.store.ensureCommit(defaultHead);
  if (role === 'added') return beforeOwnCommits(deps, open, defaultHead, baseHead);
  // A branch of Pullhand's own may continue a fork's commits.
  return (await disk.store.mergeBase(defaultHead, baseHead)) ?? defaultHead;
}

/**
 * Returns the commit on which `setup` runs with network access, and from which the recipe is read. It is the closest
 * commit to the run's files that contains nothing written by an agent or a fork.
 */
export async function setupCommitOf(deps: Dependencies, open: OpenRun, start: StartingPoint): Promise<string> {
  const { db, github } = deps;
  const { run, target, disk } = open;
  const { baseHead, tip } = start;
  for (const commit of new Set([baseHead, tip])) await disk.store.ensureCommit(commit);
  const base = await writersBase(deps, open, baseHead);
  // A merge is expressed as a change on top of the base's head.
  const isMerged = run.origin.cause === 'conflict' || (await findArtifact(db, run.id, 'context'))?.pull?.isMerged;
  if (tip === baseHead || isMerged) return base;

  const { login } = github.main;
  const isWritersBranch =
    target.head !== undefined &&
    run.origin.thread.author !== login &&
    base === baseHead &&
    (await roleOnBranch(db, run.repo.id, target.head)) !== 'created';
  if (isWritersBranch) return beforeOwnCommits(deps, open, base, tip);
  return (await disk.store.mergeBase(base, tip)) ?? base;
}
