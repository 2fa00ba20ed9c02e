import { dirname } from 'node:path/posix';
import { hasCode, PullhandError } from '../domain/common/errors.ts';
import { SETTINGS_PATH, SETTINGS_PATHS, type Settings } from '../domain/project/settings.ts';
import { MAX_SETTINGS_BYTES, parseSettings } from '../domain/project/settings-file.ts';
import type { RepoApi } from './app.ts';
import { listedButMissing, listFolder } from './contents.ts';
import { unlessMissing, unreadableResponse } from './errors.ts';

export interface Repository {
  id: number;
  fullName: string;
  defaultBranch: string;
  cloneUrl: string;
  isPrivate: boolean;
  /** GitHub's estimate, with the history. */
  kilobytes: number;
}

export async function getRepository(api: RepoApi): Promise<Repository> {
  const { data } = await api.call(({ rest }, where) => rest.repos.get(where));
  return {
    id: Number(data.id),
    fullName: data.full_name,
    defaultBranch: data.default_branch,
    cloneUrl: data.clone_url,
    isPrivate: data.private,
    kilobytes: data.size,
  };
}

/**
 * Asks the permission endpoint. `author_association` is unreliable: members may be read-only, and private members show
 * as outsiders.
 */
async function permissionOf(api: RepoApi, username: string): Promise<string> {
  const reply = await unlessMissing(
    api.call(({ rest }, where) => rest.repos.getCollaboratorPermissionLevel({ ...where, username })),
  );
  if (reply && typeof reply.data.permission !== 'string') throw unreadableResponse(reply.status);
  return reply?.data.permission ?? 'none';
}

/** GitHub documents `write` for the Maintain role, but has also answered `maintain`. */
export const canWrite = async (api: RepoApi, username: string): Promise<boolean> =>
  ['admin', 'maintain', 'write'].includes(await permissionOf(api, username));

export const canRead = async (api: RepoApi, username: string): Promise<boolean> =>
  (await permissionOf(api, username)) !== 'none';

/** Returns the bytes of the settings file, or undefined if there is none. */
export async function readSettingsFile(api: RepoApi, ref?: string): Promise<Buffer | undefined> {
  const entries = await listFolder(api, dirname(SETTINGS_PATH), ref);
  const path = SETTINGS_PATHS.find((candidate) => entries.some((entry) => entry.path === candidate));
  if (!path) return undefined;
  const reply = await unlessMissing(api.call(({ rest }, where) => rest.repos.getContent({ ...where, path, ref })));
  if (!reply) throw listedButMissing();
  const file = reply.data;
  if (Array.isArray(file) || ['symlink', 'submodule'].includes(file.type))
    throw new PullhandError('InvalidConfig', `\`${path}\` is not a file.`);
  // Report a large file as too large: GitHub omits its content, which would look like an empty file.
  if (file.size > MAX_SETTINGS_BYTES) return Buffer.alloc(MAX_SETTINGS_BYTES + 1);
  const bytes = Buffer.from('content' in file ? file.content : '', 'base64');
  if (bytes.length !== file.size) throw unreadableResponse(reply.status);
  return bytes;
}

/**
 * Reads the settings. Runs use the default branch's, so that a pull request cannot change the settings that apply to
 * it.
 */
export const readSettings = async (api: RepoApi, defaults?: Partial<Settings>, ref?: string): Promise<Settings> =>
  parseSettings(await readSettingsFile(api, ref), defaults);

/** Returns the settings, or undefined if they are invalid. Whoever pushed them has already been told. */
export async function findValidSettings(api: RepoApi): Promise<Settings | undefined> {
  try {
    return await readSettings(api);
  } catch (error) {
    if (hasCode(error, 'InvalidConfig')) return undefined;
    throw error;
  }
}
