import { PullhandError } from '../../src/domain/common/errors.ts';
import { PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import type { Run, Target } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { getPull, type Pull } from '../../src/github/pulls.ts';
import { headOf } from '../../src/github/refs.ts';
import { canWrite, type Repository } from '../../src/github/repository.ts';
import { requireNoObstacle } from './obstacles.ts';

export interface StartingPoint {
  target: Target;
  baseHead: string;
  /** The commit that the change will go on top of. */
  tip: string;
}

export async function requireOpenPull(api: RepoApi, number: number): Promise<Pull> {
  const pull = await getPull(api, number);
  if (pull.isMerged)
    throw new PullhandError('PullRequestClosed', 'This pull request has been merged, so nothing can be added to it.', {
      next: 'Ask in an issue, for a new pull request.',
    });
  if (!pull.isOpen)
    throw new PullhandError('PullRequestClosed', 'This pull request is closed, so nothing can be added to it.');
  return pull;
}

async function requireHead(api: RepoApi, branch: string): Promise<string> {
  const head = await headOf(api, branch);
  if (head) return head;
  const hint = 'If `--base` was meant as part of the task, put it in backticks.';
  throw new PullhandError('InvalidConfig', `There is no branch ${codeSpan(branch)} to start from. ${hint}`);
}

/** Whether writers chose both the code that the run executes and the words that its agents follow. */
async function isFromWriters(api: RepoApi, { pipeline, origin }: Run, pull?: Pull): Promise<boolean> {
  const isWriter = async (login = ''): Promise<boolean> => /^[\w-]+$/.test(login) && canWrite(api, login);
  // A fork's owner can push to it, whoever opened the pull request.
  if (pull?.isFromFork && !(await isWriter(pull.headOwner))) return false;
  return origin.trust === 'writer' || PIPELINES[pipeline].hasNoAgent || isWriter(origin.thread.author);
}

async function locate(api: RepoApi, run: Run, { defaultBranch, cloneUrl }: Repository): Promise<StartingPoint> {
  const { issue, origin, input } = run;
  if (!origin.thread.isPull) {
    const base = input.options.base ?? defaultBranch;
    if ([base, defaultBranch].includes(input.options.branch ?? ''))
      throw new PullhandError(
        'InvalidConfig',
        '`--branch` names the new branch, so it cannot be the base or the default branch.',
      );
    const baseHead = await requireHead(api, base);
    return { target: { base, cloneUrl, isFromWriters: await isFromWriters(api, run) }, baseHead, tip: baseHead };
  }
  const pull = await requireOpenPull(api, issue);
  const baseHead = await requireHead(api, pull.base);
  const target = { base: pull.base, cloneUrl, isFromWriters: await isFromWriters(api, run, pull) };
  // The default branch is never written to, even where it is a pull request's head.
  if (pull.isFromFork || pull.head === defaultBranch) return { target, baseHead, tip: input.head ?? pull.headSha };
  // Read the head from the ref, because the pull request's own record of it can lag.
  return { target: { ...target, head: pull.head }, baseHead, tip: input.head ?? (await requireHead(api, pull.head)) };
}

export async function findStartingPoint(api: RepoApi, run: Run, repository: Repository): Promise<StartingPoint> {
  const start = await locate(api, run, repository);
  await requireNoObstacle(api, run, start, repository.defaultBranch);
  return start;
}
