import { chmod, cp, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { packagePath, userFolders } from '../../src/config/paths.ts';
import { BUBBLEWRAP } from '../../src/embedded/catalogue.ts';
import { ensureProgram } from '../../src/embedded/programs.ts';
import { startServices } from '../../src/embedded/services.ts';
import { ensureWorkflowBundle } from '../../src/roles/workflow-bundle.ts';
import { removeFolder } from '../../src/system/folders.ts';
import { progressOn } from '../../src/system/progress.ts';

/** The tests start the command about a hundred times, and compiled it starts in half the time. */
async function compileCommand() {
  const folder = packagePath('.compiled');
  await execa({ preferLocal: true })`tsc --noCheck --noResolve --declaration false --outDir ${folder}`;
  await cp(packagePath('src/evidence/hooks'), join(folder, 'src/evidence/hooks'), { recursive: true });
  return join(folder, 'src/cli/main.js');
}

/** One Postgres, Valkey and Temporal for all files. Each file takes a database and a task queue of its own. */
export default async function setup({ provide }) {
  const root = await mkdtemp(join(tmpdir(), 'pullhand-test-'));
  await chmod(root, 0o711);
  const fetchOptions = { cacheDir: userFolders().cache, progress: progressOn(process.stderr) };
  const [services, bwrap, command] = await Promise.all([
    startServices({ ...fetchOptions, dataDir: root, given: {}, namespace: 'default', isDisposable: true }),
    ensureProgram(BUBBLEWRAP, fetchOptions),
    compileCommand(),
    ensureWorkflowBundle(fetchOptions.cacheDir),
  ]);
  provide('shared', { root, bwrap, command, addresses: services.addresses });
  return async () => {
    await services.stop();
    await removeFolder(root);
  };
}
