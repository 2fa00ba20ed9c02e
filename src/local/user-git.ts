import { execa } from 'execa';

/** Runs git in a folder of the user's, with their own configuration. Returns its output, or undefined if it fails. */
export async function userGitOutput(folder: string, ...args: string[]): Promise<string | undefined> {
  const { failed, stdout } = await execa('git', ['-C', folder, ...args], {
    reject: false,
    env: { GIT_TERMINAL_PROMPT: '0' },
  });
  return failed ? undefined : stdout;
}

/** Returns why Pullhand cannot take commits from the repository in `folder`, with a remedy, or undefined if it can. */
export async function whyUnusable(folder: string): Promise<string | undefined> {
  if (await userGitOutput(folder, 'config', '--get-regexp', '^remote\\..*\\.promisor$', 'true'))
    return `${folder} is a partial clone. Clone it again without --filter`;
  if ((await userGitOutput(folder, 'rev-parse', '--show-object-format')) === 'sha256')
    return `${folder} uses SHA-256 object names. Use a SHA-1 repository, as on GitHub`;
  return undefined;
}
