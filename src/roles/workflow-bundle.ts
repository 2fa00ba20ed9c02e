import { createHash } from 'node:crypto';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { ensureFolder } from '../workspace/folders.ts';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const BUNDLED_FOLDERS = [here('../../workflows'), here('../domain')];

async function fingerprint(): Promise<string> {
  const { version } = createRequire(import.meta.url)('@temporalio/worker/package.json') as { version: string };
  const hash = createHash('sha256').update(version);
  for (const folder of BUNDLED_FOLDERS) {
    const names = (await readdir(folder, { recursive: true })).filter((name) => extname(name)).sort();
    for (const name of names) hash.update(`\0${name}\0`).update(await readFile(join(folder, name)));
  }
  return hash.digest('hex').slice(0, 16);
}

/** Bundling takes seconds, so the result is cached under a hash of what went into it. */
export async function ensureWorkflowBundle(cacheDir: string): Promise<string> {
  const folder = join(cacheDir, 'workflows', await fingerprint());
  await ensureFolder(folder, async (draft) => {
    const workflowsPath = here(`../../workflows/index${extname(import.meta.url)}`);
    const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
    await writeFile(join(draft, 'bundle.js'), code);
  });
  return join(folder, 'bundle.js');
}
