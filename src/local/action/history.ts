// Gets the commit to compare with into the runner's checkout, which by default has only one commit.
import { readFile } from 'node:fs/promises';
import { execa } from 'execa';
import { StartupError } from '../../domain/common/errors.ts';
import { at, textAt } from '../../domain/recipe/detection/values.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { userGitOutput } from '../user-git.ts';

const NO_COMMIT = /^0+$/;

export async function readEvent(path: string | undefined): Promise<unknown> {
  return path ? JSON.parse(await readFile(path, 'utf8')) : {};
}

/** Returns the branch or the commit that the workflow's event says the change is for. */
export function baseOfEvent(event: unknown): string | undefined {
  const defaultBranch = textAt(event, 'repository', 'default_branch');
  const before = textAt(event, 'before') ?? '0';
  const isPushToDefault = at(event, 'ref') === `refs/heads/${defaultBranch}` && !NO_COMMIT.test(before);
  return (
    textAt(event, 'pull_request', 'base', 'ref') ??
    textAt(event, 'merge_group', 'base_sha') ??
    (isPushToDefault ? before : defaultBranch)
  );
}

/** The token is sent only to the runner's own GitHub. The empty value replaces the header that the checkout may have left. */
function withToken(token: string): Record<string, string> {
  const key = `http.${process.env.GITHUB_SERVER_URL ?? 'https://github.com'}/.extraheader`;
  const header = `AUTHORIZATION: basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`;
  return {
    GIT_CONFIG_COUNT: '2',
    GIT_CONFIG_KEY_0: key,
    GIT_CONFIG_VALUE_0: '',
    GIT_CONFIG_KEY_1: key,
    GIT_CONFIG_VALUE_1: header,
  };
}

/** Fetches the history of the head and of `base`, and returns a revision that names the base here. */
export async function fetchBase(folder: string, head: string, base: string, token: string): Promise<string> {
  const git = (...args: string[]): Promise<string | undefined> => userGitOutput(folder, ...args);
  const has = (revision: string): Promise<unknown> =>
    git('rev-parse', '-q', '--verify', '--end-of-options', `${revision}^{commit}`);
  const fetch = (...args: string[]): Promise<{ failed: boolean; stderr: string }> =>
    execa('git', ['-C', folder, 'fetch', '-q', '--no-recurse-submodules', ...args], {
      env: token ? withToken(token) : {},
      reject: false,
    });

  if ((await git('rev-parse', '--is-shallow-repository')) === 'true') {
    const { failed, stderr } = await fetch('--unshallow', '--tags', 'origin', head);
    if (failed)
      throw new StartupError(
        `The history could not be fetched (${oneLine(stderr, 200)}). Give actions/checkout "fetch-depth: 0".`,
      );
  }
  const name = base.replace(/^origin\//, '');
  const remote = `origin/${name}`;
  if (!(await has(remote)) && !(await has(base))) await fetch('--', 'origin', `+${name}:refs/remotes/${remote}`);
  return (await has(remote)) && name !== 'HEAD' ? remote : base;
}

/** Without this, a checkout of the base would pass as a change in which nothing differs. It needs the whole history. */
export async function requirePullCheckedOut(folder: string, head: string, event: unknown): Promise<void> {
  const wanted = textAt(event, 'pull_request', 'head', 'sha');
  if (!wanted) return;
  if ((await userGitOutput(folder, 'merge-base', '--is-ancestor', '--end-of-options', wanted, head)) !== undefined)
    return;
  throw new StartupError(
    `The checked-out commit does not contain the pull request's head, ${wanted.slice(0, 7)}, so the change was not checked. Under \`pull_request_target\` the checkout is the base. Run this workflow on \`pull_request\`, with the default checkout.`,
  );
}
