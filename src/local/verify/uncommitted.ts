import { cp, mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ExecaError, execa } from 'execa';
import { StartupError } from '../../domain/common/errors.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { removeFolder } from '../../system/folders.ts';
import { NEVER_COMMITTED } from '../../workspace/object-store.ts';
import type { Checkout } from '../trial/checkout.ts';

/** Turns off the git features that would write into the repository or leave a process running. */
const NO_TRACES = ['core.splitIndex=false', 'core.fsmonitor=false', 'core.hooksPath=/dev/null'].flatMap((setting) => [
  '-c',
  setting,
]);

async function snapshotIn(
  scratch: string,
  { folder, gitFolder, head }: Checkout,
): Promise<{ tree: string; pack: Uint8Array }> {
  const env = {
    GIT_INDEX_FILE: join(scratch, 'index'),
    GIT_OBJECT_DIRECTORY: join(scratch, 'objects'),
    GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(gitFolder, 'objects')),
  };
  const git = async (args: string[], input: string | Uint8Array = ''): Promise<Buffer> =>
    Buffer.from(
      (
        await execa('git', ['-C', folder, ...NO_TRACES, ...args], {
          env,
          input,
          encoding: 'buffer',
          stripFinalNewline: false,
          maxBuffer: 2 ** 30,
        })
      ).stdout,
    );

  const index = resolve(folder, (await execa('git', ['-C', folder, 'rev-parse', '--git-path', 'index'])).stdout);
  await mkdir(env.GIT_OBJECT_DIRECTORY);
  // Keep the index's timestamp: git uses it to spot files that changed in the second when the index was written.
  await cp(index, env.GIT_INDEX_FILE, { preserveTimestamps: true });
  await writeFile(join(scratch, 'exclude'), NEVER_COMMITTED);
  await git(['add', '--update']);
  const added = await git([
    'ls-files',
    '-z',
    '--others',
    `--exclude-from=${join(scratch, 'exclude')}`,
    '--exclude-standard',
  ]);
  await git(['update-index', '--add', '-z', '--stdin'], added);
  const tree = (await git(['write-tree'])).toString().trim();
  return { tree, pack: await git(['pack-objects', '-q', '--revs', '--stdout'], `${tree}\n^${head}^{tree}\n`) };
}

/** Returns the working tree as `git add -A` would stage it, using an index and objects outside the repository. */
export async function snapshotOf(checkout: Checkout): Promise<{ tree: string; pack: Uint8Array }> {
  const scratch = await mkdtemp(join(tmpdir(), 'pullhand-files-'));
  try {
    return await snapshotIn(scratch, checkout);
  } catch (error) {
    if (!(error instanceof ExecaError)) throw error;
    const cause = oneLine(Buffer.from(error.stderr as unknown as Uint8Array).toString(), 300);
    throw new StartupError(
      `Git cannot read the uncommitted files (${cause}). Fix that, or commit and use --head HEAD.`,
    );
  } finally {
    await removeFolder(scratch);
  }
}
