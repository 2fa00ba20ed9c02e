import { isUtf8 } from 'node:buffer';
import { PullhandError } from '../domain/common/errors.ts';
import { type FileChange, SUBMODULE_MODE } from '../domain/git/checkpoints.ts';
import { codeSpan } from '../domain/text/defuse.ts';
import type { RepoApi } from './app.ts';
import { isRefusal } from './errors.ts';
import { isWorkflowFile } from './workflow-files.ts';

/** GitHub states no limit for a tree request, but times out on large ones. */
const BATCH = { entries: 250, bytes: 4_000_000 };
const MAX_INLINE_BYTES = 1_000_000;

interface TreeEntry {
  path: string;
  mode: '100644' | '100755' | '120000' | '160000';
  type: 'blob' | 'commit';
  sha?: string | null;
  content?: string;
}

export interface TreeUpload {
  baseTree: string;
  changes: FileChange[];
  readBlobs(shas: string[]): Promise<Uint8Array[]>;
  /**
   * Skips an upload that an earlier activity attempt finished, so that a rate limit never sends it back to the start.
   */
  remember(name: string, upload: () => Promise<{ sha: string }>): Promise<{ sha: string }>;
}

async function entryOf(
  api: RepoApi,
  change: FileChange,
  bytes: Uint8Array | undefined,
  upload: TreeUpload,
): Promise<TreeEntry> {
  const entry: TreeEntry = {
    path: change.path,
    mode: change.mode as TreeEntry['mode'],
    type: change.mode === SUBMODULE_MODE ? 'commit' : 'blob',
  };
  if (!bytes) return { ...entry, sha: change.sha };
  const content = Buffer.from(bytes);
  const isText = content.length > 0 && content.length <= MAX_INLINE_BYTES && isUtf8(content) && !content.includes(0);
  if (isText) return { ...entry, content: content.toString() };
  const { sha } = await upload.remember(`blob ${change.sha}`, async () => {
    const { data } = await api.call(({ rest }, where) =>
      rest.git.createBlob({ ...where, content: content.toString('base64'), encoding: 'base64' }),
    );
    return { sha: data.sha };
  });
  return { ...entry, sha };
}

async function createTree(api: RepoApi, base_tree: string, tree: TreeEntry[]): Promise<{ sha: string }> {
  try {
    return { sha: (await api.call(({ rest }, where) => rest.git.createTree({ ...where, base_tree, tree }))).data.sha };
  } catch (error) {
    const workflow = tree.find(({ path }) => isWorkflowFile(path));
    if (!workflow || !isRefusal(error, [403, 404])) throw error;
    const message = `Changing ${codeSpan(workflow.path)} needs the \`workflows\` permission, which the App does not ask for.`;
    throw new PullhandError('GitHubForbidden', message, { output: error.output });
  }
}

/** Makes on GitHub the tree that `changes` turn `baseTree` into, in as few requests as are safe. */
export async function uploadTree(api: RepoApi, upload: TreeUpload): Promise<string> {
  // Send deletions first, since a folder may replace a file of the same name.
  const changes = upload.changes.toSorted((a, b) => Number(a.sha !== null) - Number(b.sha !== null));
  let tree = upload.baseTree;
  let batch: TreeEntry[] = [];
  let batchBytes = 0;

  async function send(): Promise<void> {
    if (!batch.length) return;
    const name = `tree ${tree} ${batch[0]?.path} ${batch.length}`;
    tree = (await upload.remember(name, () => createTree(api, tree, batch))).sha;
    batch = [];
    batchBytes = 0;
  }

  for (let start = 0; start < changes.length; start += BATCH.entries) {
    const slice = changes.slice(start, start + BATCH.entries);
    const shas = slice.flatMap(({ sha, mode }) => (sha && mode !== SUBMODULE_MODE ? [sha] : []));
    const blobs = await upload.readBlobs(shas);
    for (const change of slice) {
      const entry = await entryOf(api, change, blobs[shas.indexOf(change.sha ?? '')], upload);
      const clashes = batch.some(({ path }) => path.startsWith(`${entry.path}/`) || entry.path.startsWith(`${path}/`));
      if (clashes || batchBytes > BATCH.bytes) await send();
      batch.push(entry);
      batchBytes += entry.content?.length ?? 0;
    }
    await send();
  }
  return tree;
}

/** Creates the commit with no author or committer, so that GitHub signs it. */
export async function createCommit(
  api: RepoApi,
  commit: { message: string; tree: string; parents: string[] },
): Promise<{ sha: string }> {
  return { sha: (await api.call(({ rest }, where) => rest.git.createCommit({ ...where, ...commit }))).data.sha };
}
