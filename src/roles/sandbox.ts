import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { packagePath, userFolders } from '../config/paths.ts';
import { readProxies } from '../config/proxies.ts';
import type { SandboxConfig } from '../config/roles.ts';
import { StartupError } from '../domain/common/errors.ts';
import type { Sandbox } from '../domain/execution/sandbox.ts';
import { BUBBLEWRAP } from '../embedded/catalogue.ts';
import { ensureProgram } from '../embedded/programs.ts';
import { findChromium } from '../environments/chromium.ts';
import type { Backends } from '../environments/instance.ts';
import { createSandbox } from '../sandbox/bubblewrap.ts';
import { createContainerSandbox } from '../sandbox/container.ts';
import { createUnconfined } from '../sandbox/unconfined.ts';
import { THREADS_PER_PROCESS } from '../sandbox/watchdog.ts';
import { Engine } from '../system/engine.ts';
import type { Progress } from '../system/progress.ts';

const KINDS = ['bubblewrap', 'container', 'none'] as const;
const USUAL_IMAGE = 'docker.io/library/node:22-bookworm';

function noEngine(): StartupError {
  const how = process.platform === 'darwin' ? ' (brew install podman && podman machine init --now)' : '';
  return new StartupError(
    `The sandbox needs Docker or Podman, and neither answers. Install and start one${how}, or name it in PULLHAND_CONTAINER_ENGINE. To let the model run commands on this machine with no sandbox at all, set PULLHAND_SANDBOX=none.`,
  );
}

export const sandboxKindOf = (env: Env): (typeof KINDS)[number] =>
  env.oneOf('PULLHAND_SANDBOX', KINDS) ?? (process.platform === 'linux' ? 'bubblewrap' : 'container');

export async function sandboxFor(
  env: Env,
  config: SandboxConfig,
  secretFiles: string[],
  progress: Progress,
): Promise<Sandbox> {
  const { shown, dataDir, image = USUAL_IMAGE, allowsDownloads: _, ...limits } = config;
  const options = { limits, shown, env: env.values, folder: join(dataDir, 'sandbox'), proxies: readProxies(env) };
  const kind = sandboxKindOf(env);
  if (kind === 'none') return createUnconfined(options);
  if (kind === 'container') {
    const engine = await Engine.find(env.values);
    if (!engine) throw noEngine();
    return progress('Preparing the sandbox', () => createContainerSandbox({ ...options, engine, image }));
  }
  if (process.platform !== 'linux') env.wrong('PULLHAND_SANDBOX', '`container` or `none`, except on Linux');
  const hidden = [dataDir, ...secretFiles, process.cwd(), homedir(), packagePath('.')];
  const bwrap = await ensureProgram(BUBBLEWRAP, { cacheDir: userFolders().cache, progress });
  return createSandbox({ ...options, bwrap, hidden, chromium: findChromium(env.values) });
}

/** What this worker can run environments with. */
export function backendsOf(env: Env, config: SandboxConfig, sandbox: Sandbox): Backends {
  return {
    sandbox,
    chromium:
      sandboxKindOf(env) === 'container' ? (env.text('PULLHAND_CHROMIUM') ?? 'chromium') : findChromium(env.values),
    findEngine: () => Engine.find(env.values),
    limits: { memoryMb: config.memoryMb, tasks: config.processes * THREADS_PER_PROCESS },
  };
}
