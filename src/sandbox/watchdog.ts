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

/** A process's memory, with each shared page divided among its users. This is slow, as the kernel visits every page. */
const proportionalKilobytes = async (process: string): Promise<number> =>
  (await kilobytesIn(`${process}/smaps_rollup`, /^Pss_(?:Anon|Shmem):\s*(\d+)/gm)) ?? residentKilobytes(process);

async function processesIn(proc: string): Promise<string[]> {
  const names = await readdir(proc).catch(() => []);
  return names.filter((name) => /^\d+$/.test(name)).map((pid) => `${proc}/${pid}`);
}

async function usesMoreThan(megabytes: number, proc: string): Promise<boolean> {
  // Proportional sizes shift when processes fork or end during a reading, so an excess must be measured twice.
  for (const measure of [residentKilobytes, proportionalKilobytes, proportionalKilobytes]) {
    const sizes = await Promise.all((await processesIn(proc)).map(measure));
    if (sizes.reduce((sum, size) => sum + size, 0) <= megabytes * 1024) return false;
  }
  return true;
}

/**
 * Says which limit a sandbox has exceeded, if any. `ulimit` cannot do this: it counts memory per process, and does not
 * limit root's processes. Cgroups can, but few hosts delegate them.
 */
export async function exceededLimit(firstPid: number, limits: ResourceLimits): Promise<string | undefined> {
  const proc = `/proc/${firstPid}/root/proc`;
  // Until the sandbox has changed its root, this path is the host's `/proc`. Only there does `self` resolve.
  if (await readlink(`${proc}/self`).catch(() => undefined)) return undefined;
  if ((await processesIn(proc)).length > limits.processes)
    return `it ran more than ${limits.processes} processes (PULLHAND_SANDBOX_PROCESSES)`;
  return (await usesMoreThan(limits.memoryMb, proc))
    ? `it used more than ${limits.memoryMb} MB of memory (PULLHAND_SANDBOX_MEMORY_MB)`
    : undefined;
}
