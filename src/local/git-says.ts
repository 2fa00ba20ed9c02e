import { execa } from 'execa';

/** Git's output in a folder of the user's, with their own configuration; or nothing, if it fails. */
export async function gitSays(folder: string, ...args: string[]): Promise<string | undefined> {
  const { failed, stdout } = await execa('git', ['-C', folder, ...args], {
    reject: false,
    env: { GIT_TERMINAL_PROMPT: '0' },
  });
  return failed ? undefined : stdout;
}
