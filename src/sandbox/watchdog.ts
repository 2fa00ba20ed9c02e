import { readdir, readFile, readlink } from 'node:fs/promises';

export interface ResourceLimits {
  memoryMb: number;
  processes: number;
}

/** The kernel's limits on processes count threads too. */
export const THREADS_PER_PROCESS = 8;

async function privateKilobytes(statusFile: string): Promise<number> {
  // The process may have ended since it was listed.
  const status = await readFile(statusFile, 'latin1').catch(() => '');
  return [...status.matchAll(/^Rss(?:Anon|Shmem):\s*(\d+)/gm)].reduce((sum, [, amount]) => sum + Number(amount), 0);
}

/**
 * Says which limit a sandbox has passed, if any. Resource limits cannot do this: they count memory for each process
 * alone, and processes not at all for root. Control groups can, but few hosts delegate them.
 */
export async function limitPassed(firstPid: number, limits: ResourceLimits): Promise<string | undefined> {
  const proc = `/proc/${firstPid}/root/proc`;
  // Until the sandbox has changed its root, this is the host's own listing, the only one in which the worker is "self".
  if (await readlink(`${proc}/self`).catch(() => undefined)) return undefined;
  const pids = (await readdir(proc).catch(() => [])).filter((name) => /^\d+$/.test(name));
  if (pids.length > limits.processes)
    return `it ran more than ${limits.processes} processes (PULLHAND_SANDBOX_PROCESSES)`;
  const sizes = await Promise.all(pids.map((pid) => privateKilobytes(`${proc}/${pid}/status`)));
  const megabytes = sizes.reduce((sum, size) => sum + size, 0) / 1024;
  return megabytes > limits.memoryMb
    ? `it used more than ${limits.memoryMb} MB of memory (PULLHAND_SANDBOX_MEMORY_MB)`
    : undefined;
}
