import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import which from 'which';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { ensureFolder } from '../system/folders.ts';
import { cachedFolder, type Fetching } from './cache.ts';
import { installCommand, TEMPORAL, type WithWheel } from './catalogue.ts';
import { fromCondaForge } from './conda.ts';
import { installWheel } from './wheels.ts';

/** Temporal's SDK can fetch the server from Temporal itself, but only by starting it. */
async function fetchFromTemporal(folder: string): Promise<boolean> {
  const { TestWorkflowEnvironment } = await import('@temporalio/testing');
  const executable = { type: 'cached-download', downloadDir: folder } as const;
  const started = await TestWorkflowEnvironment.createLocal({ server: { executable } }).catch(() => undefined);
  await started?.teardown();
  return Boolean(started);
}

async function fetchWheel(program: WithWheel, folder: string, report: (detail: string) => void): Promise<void> {
  try {
    await installWheel(program.wheel, folder, report);
  } catch (error) {
    if (error instanceof StartupError) throw error;
    if (program === TEMPORAL && (await fetchFromTemporal(folder))) return;
    throw new StartupError(
      `${program.name} is not installed, and pip could not fetch it (${messageOf(error)}). Install it: ${installCommand(program)}`,
    );
  }
}

async function fromWheel(program: WithWheel, fetching: Fetching): Promise<string> {
  const folder = cachedFolder(program.wheel.requirement, fetching);
  if (!existsSync(folder)) {
    await fetching.progress(`Fetching ${program.name} with pip`, (report) =>
      ensureFolder(folder, (draft) => fetchWheel(program, draft, report)),
    );
  }
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const file = entries.find((entry) => entry.isFile() && entry.name.startsWith(program.name));
  if (!file) throw new StartupError(`${folder} has no ${program.name} in it. Remove the folder, and start again.`);
  return join(file.parentPath, file.name);
}

/** The program on PATH, else in the cache, else from conda-forge, else from a wheel. */
export async function ensureProgram(program: WithWheel, fetching: Fetching): Promise<string> {
  const onPath = await which(program.name, { nothrow: true });
  if (onPath) return onPath;
  const isCached = (pinned: string): boolean => existsSync(cachedFolder(pinned, fetching));
  if (isCached(program.wheel.requirement) && !isCached(program.conda)) return fromWheel(program, fetching);
  return (await fromCondaForge(program, fetching)) ?? fromWheel(program, fetching);
}
