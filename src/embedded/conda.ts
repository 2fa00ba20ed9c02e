import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import which from 'which';
import { ensureFolder, removeFolder } from '../system/folders.ts';
import { cachedFolder, type FetchOptions } from './cache.ts';
import type { Packaged } from './catalogue.ts';

const GIVE_UP_MS = 600_000;

async function install(micromamba: string, pinned: string, draft: string, folder: string): Promise<void> {
  const downloads = join(draft, 'downloads');
  const args = [
    ...['create', '--yes', '--quiet', '--override-channels', '--channel', 'conda-forge', pinned],
    // Packages embed their install path, so give the final path and not the draft's.
    ...['--prefix', join(draft, 'env'), '--relocate-prefix', join(folder, 'env')],
  ];
  await execa(micromamba, args, { cwd: draft, env: { CONDA_PKGS_DIRS: downloads }, timeout: GIVE_UP_MS });
  await removeFolder(downloads);
}

/**
 * Returns conda-forge's build of the program, from the cache or fetched with micromamba, or undefined if neither works.
 */
export async function fromCondaForge(
  { name, conda }: Packaged,
  fetchOptions: FetchOptions,
): Promise<string | undefined> {
  const folder = cachedFolder(conda, fetchOptions);
  const micromamba = !existsSync(folder) && (await which('micromamba', { nothrow: true }));
  if (micromamba) {
    const fetch = (): Promise<void> => ensureFolder(folder, (draft) => install(micromamba, conda, draft, folder));
    // A failure is ignored here: the progress line shows it, and the caller has another source.
    await fetchOptions.progress(`Fetching ${name} from conda-forge`, fetch).catch(() => {});
  }
  const program = join(folder, 'env/bin', name);
  return existsSync(program) ? program : undefined;
}
