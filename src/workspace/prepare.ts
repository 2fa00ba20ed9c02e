import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type CommandRecord, INSIDE, INSIDE_PACK, REPOSITORY_COMMAND, recordOf } from '../domain/execution/sandbox.ts';
import type { HostPolicy } from '../domain/network/hosts.ts';
import { lineOf } from './git.ts';
import { copyShallowRoots } from './mirror.ts';
import { NEVER_COMMITTED } from './object-store.ts';
import { scan } from './scan.ts';
import { hostGit, mountsOf, type Surroundings, writeState } from './workspace.ts';

/** How a commit's files are made ready for work. */
export interface Recipe {
  setup: string | undefined;
  hosts: HostPolicy;
  hasSubmodules: boolean;
  usesLfs: boolean;
  /** The spec pack's files, if there is one. */
  readPack(): Promise<ReadonlyMap<string, Uint8Array>>;
}

async function writeWithFolders(file: string, content: string | Uint8Array): Promise<void> {
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, content);
}

/** The agent gets a repository of its own, for `git diff` and `git log`. The host never reads it. */
async function writeAgentRepository(folder: string, commit: string, url: string): Promise<void> {
  const files = {
    HEAD: 'ref: refs/heads/work\n',
    'refs/heads/work': `${commit}\n`,
    'objects/info/alternates': `${INSIDE.objects}\n`,
    'info/exclude': NEVER_COMMITTED,
    config: `[core]\nrepositoryformatversion = 0\n[user]\nname = Pullhand\nemail = pullhand@localhost\n[remote "origin"]\nurl = ${JSON.stringify(url)}\n`,
  };
  for (const [name, content] of Object.entries(files))
    await writeWithFolders(join(folder, 'files/.git', name), content);
  await copyFile(join(folder, 'index'), join(folder, 'files/.git/index'));
}

/** Checks `commit` out into `folder` and runs `setup` there, on files that no agent has touched. */
export async function prepare(
  folder: string,
  { commit, url, recipe, signal }: { commit: string; url: string; recipe: Recipe; signal: AbortSignal },
  { store, sandbox, mirrorObjects }: Surroundings,
): Promise<void> {
  const mounts = mountsOf(folder, mirrorObjects);
  await Promise.all([mounts.files, mounts.home, mounts.tmp, mounts.outputs].map((path) => mkdir(path)));
  const git = hostGit(folder, store);
  await git(['read-tree', '--reset', '-u', commit], { signal });
  await writeAgentRepository(folder, commit, url);
  await copyShallowRoots(mirrorObjects, join(folder, 'files/.git'));

  const run = async (script: string): Promise<CommandRecord> => {
    const outcome = await sandbox.run(mounts, { ...REPOSITORY_COMMAND, script, hosts: recipe.hosts, signal });
    signal.throwIfAborted();
    return recordOf(script, outcome);
  };
  // The sandbox holds no credential, so only public submodules arrive.
  const submodules = recipe.hasSubmodules
    ? await run("git -c 'url.https://github.com/.insteadOf=git@github.com:' submodule update --init --recursive")
    : undefined;
  const setup = recipe.setup ? await run(recipe.setup) : undefined;

  const pack = await recipe.readPack();
  for (const [path, bytes] of pack) await writeWithFolders(join(mounts.outputs, 'spec', path), bytes);
  // Copied from inside, since the repository may have a link where the pack goes.
  if (pack.size) await run(`mkdir -p ${INSIDE_PACK} && cp -rn ${INSIDE.outputs}/spec/. ${INSIDE_PACK}`);

  const { leftOut } = await scan(git, { files: mounts.files, usesLfs: recipe.usesLfs, isUnlimited: true });
  await writeState(folder, {
    commit,
    tree: await store.treeOf(commit),
    disk: lineOf(await git(['write-tree'])),
    usesLfs: recipe.usesLfs,
    setupLeftOut: leftOut.map(({ path }) => path),
    failedSetup: [setup, submodules].find((record) => record?.exitCode),
  });
}
