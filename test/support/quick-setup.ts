import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { userFolders } from '../../src/config/paths.ts';
import { BUBBLEWRAP } from '../../src/embedded/catalogue.ts';
import { ensureProgram } from '../../src/embedded/programs.ts';
import { removeFolder } from '../../src/system/folders.ts';
import { progressOn } from '../../src/system/progress.ts';

/** The global set-up of `npm run test:quick`: a scratch folder and bubblewrap, with no services and no compiled command. */
export default async function setup({ provide }) {
  const bwrap = await ensureProgram(BUBBLEWRAP, {
    cacheDir: userFolders().cache,
    progress: progressOn(process.stderr),
  });
  const root = await mkdtemp(join(tmpdir(), 'pullhand-test-'));
  provide('shared', { root, bwrap });
  return () => removeFolder(root);
}
