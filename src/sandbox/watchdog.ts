import { readdir, readFile, readlink } from 'node:fs/promises';

export interface ResourceLimits {
  memoryMb: number;
  processes: number;
}

/** The kernel's limits on processes count threads too. */
export const THREADS_PER_PROCESS = 8;

/** Adds up the fields that match. Returns undefined if there are none, as when the process has ended. */
async function kilobytesIn(file: string, fields: RegExp): Promise<number | undefined> {
  const amounts = [...(await readFile(file, 'latin1').catch(() => '')).matchAll(fields)];
  return amounts.length ? amounts.reduce((sum, [, amount]) => sum + Number(amount), 0) : undefined;
}

/** A process's memory, with each page that it shares counted in full. This is quick to read. */
const residentKilobytes = async (process: string): Promise<number> =>
  (await kilobytesIn(`${process}/status`, /^Rss(?:Anon|Shmem):\s*(\d+)/gm)) ?? 0;

/** The same with each shared page divided among those who share it, for which the kernel must visit every page. */
const proportionalKilobytes = async (process: string): Promise<number> =>
  (await kilobytesIn(`${process}/smaps_rollup`, /^Pss_(?:Anon|Shmem):\s*(\d+)/gm)) ?? residentKilobytes(process);

async function processesIn(proc: string): Promise<string[]> {
  const names = await readdir(proc).catch(() => []);
  return names.filter((name) => /^\d+$/.test(name)).map((pid) => `${proc}/${pid}`);
}

async function usesMoreThan(megabytes: number, proc: string): Promise<boolean> {
  // Shares shift while they are being read if processes fork or end, so an excess must show twice.
  for (const measure of [residentKilobytes, proportionalKilobytes, proportionalKilobytes]) {
    const sizes = await Promise.all((await processesIn(proc)).map(measure));
    if (sizes.reduce((sum, size) => sum + size, 0) <= megabytes * 1024) return false;
  }
  return true;
}

/**
 * Says which limit a sandbox has passed, if any. Resource limits cannot do this: they count memory for each process
 * alone, and processes not at all for root. Control groups can, but few hosts delegate them.
 */
export async function limitPassed(firstPid: number, limits: ResourceLimits): Promise<string | undefined> {
  const proc = `/proc/${firstPid}/root/proc`;
  // Until the sandbox has changed its root, this is the host's own listing, the only one in which the worker is "self".
  if (await readlink(`${proc}/self`).catch(() => undefined)) return undefined;
  if ((await processesIn(proc)).length > limits.processes)
    return `it ran more than ${limits.processes} processes (PULLHAND_SANDBOX_PROCESSES)`;
  return (await usesMoreThan(limits.memoryMb, proc))
    ? `it used more than ${limits.memoryMb} MB of memory (PULLHAND_SANDBOX_MEMORY_MB)`
    : undefined;
}
