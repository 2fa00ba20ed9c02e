import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { createSandbox } from '../../src/sandbox/bubblewrap.ts';
import { scratchFolder, shared } from './shared.ts';

export const NO_HOSTS = { allowed: [], operator: [], advice: 'See the setting.' };

export const bubblewrap = (more = {}) =>
  createSandbox({
    bwrap: shared.bwrap,
    folder: scratchFolder(),
    limits: { memoryMb: 2000, processes: 100 },
    env: { PATH: process.env.PATH, HOME: scratchFolder() },
    shown: [],
    hidden: [],
    ...more,
  });

export function newMounts(folder = scratchFolder()) {
  const mounts = Object.fromEntries(
    ['files', 'home', 'tmp', 'objects', 'outputs'].map((name) => [name, join(folder, name)]),
  );
  for (const path of Object.values(mounts)) mkdirSync(path, { recursive: true });
  return mounts;
}

/** Runs a script in an empty workspace. */
export async function runIn(sandbox, script, more = {}) {
  const mounts = newMounts();
  const command = { script, hosts: NO_HOSTS, timeoutMs: 60_000, keepBytes: 3000, ...more };
  return { mounts, ...recordOf(script, await sandbox.run(mounts, command)) };
}
