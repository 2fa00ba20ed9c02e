// Agents and build tools get a git repository of their own. The host writes it once, and never reads it.
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Command, INSIDE } from '../domain/execution/sandbox.ts';
import { writeWithFolders } from '../system/folders.ts';
import { copyShallowRoots } from './mirror.ts';
import { NEVER_COMMITTED } from './object-store.ts';

const OWN_BRANCH = 'work';

export interface Refs {
  head: string;
  base: { name: string; commit: string };
  /** A line of `SHA refs/tags/NAME` for each. */
  tags: string;
}

/** Call before any command has run in `folder`, which could leave links where these files go. */
export async function writeAgentRepository(folder: string, url: string, mirrorObjects: string): Promise<void> {
  const origin = `[remote "origin"]\nurl = ${JSON.stringify(url)}\nfetch = +refs/heads/*:refs/remotes/origin/*\n`;
  const files = {
    HEAD: `ref: refs/heads/${OWN_BRANCH}\n`,
    'objects/info/alternates': `${INSIDE.objects}\n`,
    'info/exclude': NEVER_COMMITTED,
    config: `[core]\nrepositoryformatversion = 0\n[user]\nname = Pullhand\nemail = pullhand@localhost\n${origin}`,
  };
  const gitFolder = join(folder, 'files/.git');
  for (const [name, content] of Object.entries(files)) await writeWithFolders(join(gitFolder, name), content);
  await copyFile(join(folder, 'index'), join(gitFolder, 'index'));
  await copyShallowRoots(mirrorObjects, gitFolder);
}

const SET_REFS = `mkdir -p .git/refs/heads .git/refs/tags .git/refs/remotes/origin && cat > .git/packed-refs &&
echo "$1" > .git/refs/heads/${OWN_BRANCH} && echo "ref: refs/remotes/origin/$2" > .git/refs/remotes/origin/HEAD &&
{ [ -z "$3" ] || git reset -q; }`;

/** Gives the repository the refs of a fresh clone. With `movesHead`, its index is made to match the new head. */
export function setRefsCommand({ head, base, tags }: Refs, { movesHead = false } = {}): Command {
  const isNameFree = base.name.split('/')[0] !== OWN_BRANCH;
  const branches = [...(isNameFree ? ['heads'] : []), 'remotes/origin'];
  const packed = branches.map((place) => `${base.commit} refs/${place}/${base.name}\n`).join('') + tags;
  return {
    script: SET_REFS,
    args: [head, base.name, movesHead ? 'reset' : ''],
    stdin: Buffer.from(packed),
    timeoutMs: 300_000,
    keepBytes: 1000,
  };
}
