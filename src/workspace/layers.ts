// What `setup` installs is mounted under each workspace, where the sandbox can do that, so that it is never copied.
import { isUtf8 } from 'node:buffer';
import { chmod, mkdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { kilobytesOf, kilobytesOfEach } from '../system/folders.ts';
import { fieldsOf, type Git, joinFields } from './git.ts';

/** The smallest layer worth making. Below this size, one copy costs less than a mount for each command. */
const LEAST_LAYER_KB = 8192;
/** The smallest entry moved into a layer, since a folder with layered content cannot be renamed atomically. */
const LEAST_ENTRY_KB = 256;

export type LayeredMount = 'files' | 'home';

/**
 * Returns the outermost paths that git ignores by a rule outside them. A folder that ignores itself is excluded, since
 * its `.gitignore` must stay where the host's git sees it.
 */
async function ignoredPaths(git: Git): Promise<string[]> {
  const listed = await git(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']);
  const names = fieldsOf(listed, 'latin1').map((name) => `./${name.replace(/\/$/, '')}`);
  if (!names.length) return [];
  const options = { input: joinFields(names), env: { GIT_LITERAL_PATHSPECS: '0' }, allow: [1] };
  const confirmed = fieldsOf(await git(['check-ignore', '-z', '--stdin'], options), 'latin1');
  const all = new Set(confirmed);
  const hasIgnoredParent = (path: string): boolean =>
    dirname(path) !== '.' && (all.has(dirname(path)) || hasIgnoredParent(dirname(path)));
  return confirmed
    .filter((path) => !hasIgnoredParent(path))
    .map((path) => Buffer.from(path, 'latin1'))
    .filter((bytes) => isUtf8(bytes))
    .map(String);
}

async function moveIgnored(git: Git, files: string, layer: string): Promise<boolean> {
  const sizes = await kilobytesOfEach(files, await ignoredPaths(git));
  const large = [...sizes].filter(([, kilobytes]) => kilobytes >= LEAST_ENTRY_KB);
  if (large.reduce((sum, [, kilobytes]) => sum + kilobytes, 0) < LEAST_LAYER_KB) return false;
  for (const [path] of large) {
    await mkdir(dirname(join(layer, path)), { recursive: true });
    // A folder that `setup` made read-only cannot be moved, and is copied with the rest instead.
    await rename(join(files, path), join(layer, path)).catch(() => {});
  }
  return true;
}

async function moveHome(home: string, layer: string): Promise<boolean> {
  if ((await kilobytesOf(home)) < LEAST_LAYER_KB) return false;
  await mkdir(dirname(layer), { recursive: true });
  await chmod(home, 0o755);
  await rename(home, layer);
  await mkdir(home);
  return true;
}

/**
 * Moves the home folder and the large ignored files of `workspace` into `layers`, and says which of the two it moved.
 * Tracked files stay, so the host's git finds all that can be published in the workspace's own folder.
 */
export async function splitOffLayers(workspace: string, layers: string, git: Git): Promise<LayeredMount[]> {
  const moved: LayeredMount[] = [];
  if (await moveIgnored(git, join(workspace, 'files'), join(layers, 'files'))) moved.push('files');
  if (await moveHome(join(workspace, 'home'), join(layers, 'home'))) moved.push('home');
  return moved;
}
