import { basename, resolve } from 'node:path';
import { execa } from 'execa';
import { StartupError } from '../../domain/common/errors.ts';
import { oneLine } from '../../domain/text/clip.ts';
import type { LocalRepository } from '../github/repository.ts';
import { userGitOutput, whyUnusable } from '../user-git.ts';

/** The user's own repository. Only its commits are read, and only a new branch is written. */
export interface Checkout {
  folder: string;
  /** The git directory with the objects, shared by all working trees of the repository. */
  gitFolder: string;
  /** The address of its remote, without credentials. */
  origin: string | undefined;
  name: string;
  branch: string;
  head: string;
  hasUncommittedChanges: boolean;
}

export async function openCheckout(given: string): Promise<Checkout> {
  const folder = await userGitOutput(resolve(given), 'rev-parse', '--show-toplevel');
  if (!folder)
    throw new StartupError(
      `${resolve(given)} is not a git repository that you own, or is a bare one. Name a checkout, or run "git init" and commit there.`,
    );
  const head = await userGitOutput(folder, 'rev-parse', '-q', '--verify', 'HEAD');
  if (!head) throw new StartupError(`${folder} has no commit yet. Commit something first.`);
  const obstacle = await whyUnusable(folder);
  if (obstacle) throw new StartupError(`${obstacle}.`);
  return {
    folder,
    gitFolder: resolve(folder, (await userGitOutput(folder, 'rev-parse', '--git-common-dir')) ?? '.git'),
    origin: (await userGitOutput(folder, 'config', 'remote.origin.url'))?.replace(/\/\/[^/]*@/, '//'),
    head,
    name:
      basename(folder)
        .replace(/[^\w.-]+|\.git$/g, '-')
        .replace(/^\.+/, '') || 'repository',
    branch: (await userGitOutput(folder, 'symbolic-ref', '-q', 'HEAD'))?.replace('refs/heads/', '') ?? 'detached',
    hasUncommittedChanges: Boolean(await userGitOutput(folder, '--no-optional-locks', 'status', '--porcelain')),
  };
}

export const unreadable = ({ folder }: Pick<Checkout, 'folder'>, cause: string): StartupError =>
  new StartupError(
    `The commits of ${folder} cannot be read (${oneLine(cause, 200)}). Clone it again, or see "git fsck".`,
  );

/**
 * Copies the checkout's commits to the local GitHub. Branches from earlier runs of `try` are copied too, so that the
 * new branch gets a name that is free in the checkout.
 */
export async function copyIn({ folder, branch }: Checkout, repo: LocalRepository): Promise<void> {
  const flags = ['-q', '--no-tags', '--update-shallow', '--no-recurse-submodules'];
  const fetch = (...refs: string[]): Promise<{ failed: boolean; stderr: string }> =>
    execa('git', ['--git-dir', repo.folder, 'fetch', ...flags, '--', folder, ...refs], { reject: false });
  const { failed, stderr } = await fetch(`+HEAD:refs/heads/${branch}`, '+refs/heads/pullhand*:refs/heads/pullhand*');
  if (failed) throw unreadable({ folder }, stderr);
  const tags = await fetch('+refs/tags/*:refs/tags/*');
  // Few builds need tags, so the run continues without them.
  if (tags.failed) console.error(`The tags of ${folder} cannot be read, and are left out.`);
}

export async function copyOut({ folder }: Checkout, repo: LocalRepository, branch: string): Promise<void> {
  const flags = ['-q', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
  await execa('git', ['-C', folder, 'fetch', ...flags, '--', repo.folder, `refs/heads/${branch}:refs/heads/${branch}`]);
}
