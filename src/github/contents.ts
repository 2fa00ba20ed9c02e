import { PullhandError } from '../domain/common/errors.ts';
import type { RepoApi } from './app.ts';
import { unlessMissing } from './errors.ts';

export interface FolderEntry {
  path: string;
  type: string;
  sha: string;
}

/** GitHub silently truncates a folder's listing at this many entries. */
const MAX_LISTED = 1000;

async function entriesOf(api: RepoApi, path: string, ref: string | undefined): Promise<FolderEntry[] | undefined> {
  const reply = await unlessMissing(api.call(({ rest }, where) => rest.repos.getContent({ ...where, path, ref })));
  if (!reply) return undefined;
  return Array.isArray(reply.data) ? reply.data : [];
}

/** The error for a 404 on a path that was just listed. The cause is lag or a push in between, so it is retryable. */
export const listedButMissing = (): PullhandError =>
  new PullhandError('GitHubRefused', 'GitHub lists a path, but answers 404 for its content.', { retryable: true });

/**
 * Lists a folder of `ref`, or of the default branch. A folder counts as missing only if its parent's listing lacks it,
 * since GitHub also answers 404 when it has lost track of a token.
 */
export async function listFolder(api: RepoApi, folder: string, ref?: string): Promise<FolderEntry[]> {
  // An empty repository has no top folder.
  let entries = (await entriesOf(api, '', ref)) ?? [];
  let path = '';
  for (const name of folder.split('/')) {
    path = path ? `${path}/${name}` : name;
    const isListed = entries.some((entry) => entry.path === path);
    if (!isListed && entries.length < MAX_LISTED) return [];
    const found = await entriesOf(api, path, ref);
    if (isListed && !found) throw listedButMissing();
    entries = found ?? [];
  }
  return entries;
}
