import { writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { ensureFolder } from '../system/folders.ts';
import { fingerprint } from './fingerprint.ts';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const BUNDLED_FOLDERS = [here('../../workflows'), here('../domain')];

/** Bundling takes seconds, so the result is cached under a hash of what went into it. */
export async function ensureWorkflowBundle(cacheDir: string): Promise<string> {
  const { version } = createRequire(import.meta.url)('@temporalio/worker/package.json') as { version: string };
  const folder = join(cacheDir, 'workflows', await fingerprint(version, BUNDLED_FOLDERS));
  await ensureFolder(folder, async (draft) => {
    const workflowsPath = here(`../../workflows/index${extname(import.meta.url)}`);
    const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
    await writeFile(join(draft, 'bundle.js'), code);
  });
  return join(folder, 'bundle.js');
}
