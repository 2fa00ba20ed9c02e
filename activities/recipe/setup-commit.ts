import { headOf } from '../../src/github/refs.ts';
import { getRepository } from '../../src/github/repository.ts';
import { isOwnBranch, ownCommitsAmong } from '../../src/store/branches.ts';
import type { StartingPoint } from '../context/starting-point.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

/** Writers put a base there, unless it is a branch of Pullhand's own, as when one pull request builds on another. */
async function writersBase(
  { db }: Dependencies,
  { run, target, api, disk }: OpenRun,
  baseHead: string,
): Promise<string> {
  if (!(await isOwnBranch(db, run.repo.id, target.base))) return baseHead;
  const defaultHead = await headOf(api, (await getRepository(api)).defaultBranch);
  if (!defaultHead) throw new Error('The default branch has no head');
  await disk.store.ensureCommit(defaultHead);
  return (await disk.store.mergeBase(defaultHead, baseHead)) ?? defaultHead;
}

/**
 * The commit on which `setup` runs with its network, and from which the recipe is read: the nearest to the run's files
 * that holds nothing which an agent or a fork wrote.
 */
export async function setupCommitOf(deps: Dependencies, open: OpenRun, start: StartingPoint): Promise<string> {
  const { db, github } = deps;
  const { run, target, disk } = open;
  const { baseHead, tip } = start;
  for (const commit of new Set([baseHead, tip])) await disk.store.ensureCommit(commit);
  const base = await writersBase(deps, open, baseHead);
  // A conflict's work is laid over the base's head.
  if (tip === baseHead || run.request.cause === 'conflict') return base;

  const { login } = github.main;
  const isWritersBranch =
    target.head !== undefined &&
    run.request.thread.author !== login &&
    base === baseHead &&
    !(await isOwnBranch(db, run.repo.id, target.head));
  if (!isWritersBranch) return (await disk.store.mergeBase(base, tip)) ?? base;

  // A commit keeps its author through a rebase, and after its run has been deleted.
  const commits = await disk.store.commitsBetween(base, tip);
  const published = await ownCommitsAmong(
    db,
    run.repo.id,
    commits.map(({ sha }) => sha),
  );
  const firstOwn = commits.findLast(({ sha, author }) => published.includes(sha) || author.includes(login));
  return firstOwn ? disk.store.commitOf(`${firstOwn.sha}^`) : tip;
}
