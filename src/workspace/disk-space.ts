import { existsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { PullhandError } from '../domain/common/errors.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { evictPrepared } from './prepared.ts';
import { emptyTrash } from './trash.ts';

const GIB_IN_KB = 2 ** 20;

/** How much of the disk should be free: a share of it, but no more than a fixed amount. */
const RESERVE = { share: 0.1, mostKb: 5 * GIB_IN_KB };
const SAMPLE_MS = 500;

async function shortfallKb(root: string): Promise<number> {
  const { share, mostKb } = RESERVE;
  const { bsize, blocks, bavail } = await statfs(root);
  return Math.max(0, Math.min((blocks * bsize * share) / 1024, mostKb) - (bavail * bsize) / 1024);
}

/** Evicts prepared workspaces until they fit in `cacheGb` and the disk has its reserve. */
export async function keepSpace(root: string, cacheGb: number): Promise<void> {
  if (existsSync(root)) await evictPrepared(root, cacheGb * GIB_IN_KB, await shortfallKb(root));
}

export const saysDiskIsFull = (text: string): boolean =>
  /No space left on device|\bENOSPC\b(?!: System limit)/i.test(text);

/** Frees what it can, and returns the error for a full disk. That is retryable if something was freed. */
export async function diskFullError(
  root: string,
  { output, isRetried = false }: { output?: string; isRetried?: boolean },
): Promise<PullhandError> {
  const evicted = await evictPrepared(root, 0).catch(() => 0);
  await emptyTrash(root).catch(() => {});
  return new PullhandError('SandboxUnavailable', "The worker's disk is full.", {
    output,
    next: 'Ask the operator to free some space on it, then say CONTINUE.',
    retryable: isRetried || evicted > 0,
  });
}

/**
 * Runs `work`, and throws if its `failure` came from a full disk, which says nothing about the repository. A command
 * may remove what it wrote as it fails, and may print anything, so the disk is watched while it runs.
 */
export async function withSpace<Result>(
  root: string,
  work: () => Promise<Result>,
  failure: (result: Result) => CommandRecord | undefined,
): Promise<Result> {
  let wasShort = false;
  const sample = async (): Promise<void> => {
    if (await shortfallKb(root).catch(() => 0)) wasShort = true;
  };
  const timer = setInterval(sample, SAMPLE_MS);
  const result = await work().finally(() => clearInterval(timer));
  const record = failure(result);
  if (!record?.exitCode || !saysDiskIsFull(record.output)) return result;
  await sample();
  if (wasShort) throw await diskFullError(root, { output: record.output });
  return result;
}
