import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeFolder } from '../../src/system/folders.ts';

/** The global set-up of `npm run test:quick`: only a scratch folder, with no services and no compiled command. */
export default async function setup({ provide }) {
  const root = await mkdtemp(join(tmpdir(), 'pullhand-test-'));
  provide('shared', { root });
  return () => removeFolder(root);
}
