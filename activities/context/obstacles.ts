import { PullhandError } from '../../src/domain/common/errors.ts';
import { changesFiles } from '../../src/domain/pipelines/pipelines.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import { holdsThread } from '../../src/domain/run/request.ts';
import type { Run, Target } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { LOCKED_THREAD } from '../../src/github/errors.ts';
import { isInMergeQueue } from '../../src/github/refs.ts';
import { findThread } from '../../src/github/threads.ts';
import { allowsRefAt, findWorkflowChangedBy, hasOtherWorkflows } from '../../src/github/workflow-files.ts';

const NEEDS_PERMISSION = 'needs the `workflows` permission, which the App does not ask for';

async function requireUnlocked(api: RepoApi, number: number): Promise<void> {
  if ((await findThread(api, number))?.isLocked)
    throw new PullhandError('GitHubForbidden', LOCKED_THREAD.message, { next: LOCKED_THREAD.next });
}

async function requireOutOfQueue(api: RepoApi, base: string, pull: number): Promise<void> {
  if (!(await isInMergeQueue(api, base, pull))) return;
  throw new PullhandError(
    'GitHubRefused',
    'This pull request is in the merge queue, and GitHub does not allow pushes to a queued branch.',
    { next: 'Take it out of the queue, then say RETRY.' },
  );
}

async function requireNoWorkflowChange(api: RepoApi, pull: number): Promise<void> {
  const path = await findWorkflowChangedBy(api, pull);
  if (!path || (await api.mayWrite('workflows'))) return;
  throw new PullhandError(
    'GitHubForbidden',
    `This pull request changes ${codeSpan(path)}. Continuing it on a new branch ${NEEDS_PERMISSION}.`,
  );
}

async function requireBranchable(api: RepoApi, run: Run, base: string, baseHead: string): Promise<void> {
  if (!(await hasOtherWorkflows(api, baseHead)) || (await allowsRefAt(api, baseHead, run.id))) return;
  throw new PullhandError(
    'GitHubForbidden',
    `The workflow files of ${codeSpan(base)} differ from the default branch's, and GitHub says that creating a branch from it ${NEEDS_PERMISSION}.`,
  );
}

/** Fails, before anything is spent, if GitHub would refuse the run's comments or its commit. */
export async function requireNoObstacle(
  api: RepoApi,
  run: Run,
  { target, baseHead }: { target: Target; baseHead: string },
  defaultBranch: string,
): Promise<void> {
  if (!modeOf(run).usesGitHub) return;
  if (holdsThread(run)) await requireUnlocked(api, run.issue);
  if (!changesFiles(run.pipeline)) return;
  if (target.head) return requireOutOfQueue(api, target.base, run.issue);
  if (target.base !== defaultBranch) await requireBranchable(api, run, target.base, baseHead);
  if (run.origin.thread.isPull) await requireNoWorkflowChange(api, run.issue);
}
