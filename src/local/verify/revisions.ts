// Finds the two commits that `verify` compares.
import { StartupError } from '../../domain/common/errors.ts';
import { oneLine } from '../../domain/text/clip.ts';
import type { Checkout } from '../trial/checkout.ts';
import { userGitOutput } from '../user-git.ts';

export interface Revisions {
  head: string;
  /** The merge base, and the base's name as it was given or found. */
  base: { commit: string; name: string };
  /** The subjects of the commits from the base to the head. */
  subjects: string[];
}

const USUAL_BRANCHES = ['main', 'master', 'trunk', 'develop'];
const DEEPEN = 'This clone is shallow: run "git fetch --unshallow", and try again.';

const commitOf = ({ folder }: Checkout, revision: string): Promise<string | undefined> =>
  userGitOutput(folder, 'rev-parse', '-q', '--verify', '--end-of-options', `${revision}^{commit}`);

const isShallow = async ({ folder }: Checkout): Promise<boolean> =>
  (await userGitOutput(folder, 'rev-parse', '--is-shallow-repository')) === 'true';

export async function requireCommit(checkout: Checkout, flag: string, revision: string): Promise<string> {
  const commit = await commitOf(checkout, revision);
  if (commit) return commit;
  const next = (await isShallow(checkout)) ? DEEPEN : 'Name a branch, a tag or a commit, or fetch it first.';
  throw new StartupError(`${flag} ${oneLine(revision, 200)} names no commit in ${checkout.folder}. ${next}`);
}

/** Finds the default branch. The remote's is preferred, since the local one may lag or be the branch being pushed. */
async function defaultBranchOf(checkout: Checkout): Promise<string> {
  const remotes = await userGitOutput(checkout.folder, 'symbolic-ref', '-q', '--short', 'refs/remotes/origin/HEAD');
  const configured = await userGitOutput(checkout.folder, 'config', 'init.defaultBranch');
  const names = [...USUAL_BRANCHES, ...(configured ? [configured] : [])];
  for (const name of [...(remotes ? [remotes] : []), ...names.map((each) => `origin/${each}`), ...names])
    if (await commitOf(checkout, name)) return name;
  throw new StartupError(
    `${checkout.folder} has no branch called ${USUAL_BRANCHES.join(', ')}. Name the base with --base.`,
  );
}

export async function findRevisions(checkout: Checkout, flags: { base?: string; head?: string }): Promise<Revisions> {
  const head = flags.head === undefined ? checkout.head : await requireCommit(checkout, '--head', flags.head);
  const name = flags.base ?? (await defaultBranchOf(checkout));
  const commit = await userGitOutput(
    checkout.folder,
    'merge-base',
    await requireCommit(checkout, '--base', name),
    head,
  );
  if (!commit) {
    const next = (await isShallow(checkout)) ? DEEPEN : 'Name the branch that it started from with --base.';
    throw new StartupError(`The change shares no history with ${oneLine(name, 200)}. ${next}`);
  }
  const log = await userGitOutput(
    checkout.folder,
    'log',
    '--no-show-signature',
    '--no-merges',
    '-50',
    '--format=%s',
    `${commit}..${head}`,
  );
  return { head, base: { commit, name }, subjects: log?.split('\n').filter(Boolean) ?? [] };
}
