import { PullhandError } from '../../src/domain/common/errors.ts';
import { freeBranchName, usualBranchName } from '../../src/domain/git/branch-name.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { branchesNear, contains, createBranch, headOf, type RefOutcome } from '../../src/github/refs.ts';
import { claimBranch, releaseBranch } from '../../src/store/branches.ts';
import type { Sql } from '../../src/store/database.ts';
import type { OpenRun } from '../dependencies.ts';

const MAX_NAMES = 5;

/** Creates the branch. If GitHub forbids that, clears the recorded name, so that the run does not link to it. */
async function createOrRelease(db: Sql, { run, api }: OpenRun, branch: string, commit: string): Promise<RefOutcome> {
  try {
    return await createBranch(api, branch, commit);
  } catch (error) {
    if (!isRefusal(error, [403])) throw error;
    // An earlier activity attempt may have made the branch while that was still allowed.
    if (await headOf(api, branch)) return { outcome: 'raced' };
    await releaseBranch(db, run.id, branch);
    throw error;
  }
}

/** Puts `commit` on a new branch, unless an earlier activity attempt has done so. */
export async function ensureOwnBranch(
  db: Sql,
  open: OpenRun,
  commit: string,
): Promise<{ branch: string } | { refusal: string }> {
  const { run, api } = open;
  const holdsCommit = async (branch: string): Promise<boolean> => {
    const head = await headOf(api, branch);
    return head !== undefined && contains(api, head, commit);
  };
  // A retry uses the recorded name again instead of treating it as taken, since a new ref can be missing from reads.
  let branch = run.branch ?? undefined;
  const wanted =
    run.input.options.branch ?? usualBranchName(run.issue, run.origin.thread.title, open.settings.branch_prefix);
  const taken: string[] = [];

  while (taken.length < MAX_NAMES) {
    // The name is recorded first, so that a worker which dies on the next line leaves no untracked branch.
    branch ??= await claimBranch(db, run.id, freeBranchName(wanted, [...taken, ...(await branchesNear(api, wanted))]));
    const created = await createOrRelease(db, open, branch, commit);
    if (created.outcome === 'written' || (await holdsCommit(branch))) return { branch };
    // The existing branch may be this run's own, and too new to be read.
    if (created.outcome === 'raced' && !(await headOf(api, branch)))
      throw new PullhandError('GitHubRefused', 'GitHub says that the branch already exists, but does not return it.', {
        retryable: true,
      });
    await releaseBranch(db, run.id, branch);
    // GitHub sends the same message for a protection rule as for a name that another branch has just blocked.
    const isBlocked = (await branchesNear(api, wanted)).some(
      (other) => other.startsWith(`${branch}/`) || branch?.startsWith(`${other}/`),
    );
    if (created.outcome === 'protected' && !isBlocked) return { refusal: created.message };
    taken.push(branch);
    branch = undefined;
  }
  throw new PullhandError('GitHubRefused', `GitHub refused ${MAX_NAMES} names for the branch.`, {
    output: taken.join('\n'),
  });
}
