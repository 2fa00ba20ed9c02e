import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../config/environment.ts';
import { packagePath, userFolders } from '../config/paths.ts';
import type { SandboxConfig } from '../config/roles.ts';
import { StartupError } from '../domain/errors.ts';
import type { Sandbox } from '../domain/sandbox.ts';
import type { Progress } from '../local/progress.ts';
import { BUBBLEWRAP, ensureProgram } from '../local/services/wheels.ts';
import { createSandbox } from '../sandbox/bubblewrap.ts';

export async function equipSandbox(
  env: Environment,
  config: SandboxConfig,
  secretFiles: string[],
  progress: Progress,
): Promise<Sandbox> {
  if (process.platform !== 'linux')
    throw new StartupError('A worker needs Linux for its sandbox, and runs no command without one.');
  const { shown, dataDir, ...limits } = config;
  const hidden = [dataDir, ...secretFiles, process.cwd(), homedir(), packagePath('.')];
  const bwrap = await ensureProgram(BUBBLEWRAP, { cacheDir: userFolders().cache, progress });
  return createSandbox({ bwrap, limits, shown, hidden, env: env.values, folder: join(dataDir, 'sandbox') });
}
