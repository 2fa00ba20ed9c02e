import { SETTINGS_PATHS, type Settings } from '../domain/project/settings.ts';
import { MAX_SETTINGS_BYTES, parseSettings } from '../domain/project/settings-file.ts';
import type { Permission } from '../domain/thread/commands.ts';
import type { RepoApi } from './app.ts';
import { unlessMissing } from './errors.ts';

export interface Repository {
  id: number;
  fullName: string;
  defaultBranch: string;
  cloneUrl: string;
}

export async function getRepository(api: RepoApi): Promise<Repository> {
  const { data } = await api.call(({ rest }, where) => rest.repos.get(where));
  return {
    id: Number(data.id),
    fullName: data.full_name,
    defaultBranch: data.default_branch,
    cloneUrl: data.clone_url,
  };
}

const GRANTED_TO: Record<Permission, string[]> = { write: ['admin', 'maintain', 'write'] };

/** `author_association` is no guide: members may be read-only, and private members show as strangers. */
export async function hasPermission(api: RepoApi, username: string, least: Permission): Promise<boolean> {
  const reply = await unlessMissing(
    api.call(({ rest }, where) => rest.repos.getCollaboratorPermissionLevel({ ...where, username })),
  );
  return GRANTED_TO[least].includes(reply?.data.permission ?? 'none');
}

/** Reads the settings from the default branch, so that no pull request can change the settings for its own revision. */
export async function readSettings(api: RepoApi, defaults?: Partial<Settings>): Promise<Settings> {
  for (const path of SETTINGS_PATHS) {
    const file = (await unlessMissing(api.call(({ rest }, where) => rest.repos.getContent({ ...where, path }))))?.data;
    if (!file || !('content' in file)) continue;
    // GitHub leaves out the content of a large file, which must not pass for an empty one.
    return parseSettings(
      file.size > MAX_SETTINGS_BYTES ? new Uint8Array(MAX_SETTINGS_BYTES + 1) : Buffer.from(file.content, 'base64'),
      defaults,
    );
  }
  return parseSettings(undefined, defaults);
}
