import { existsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { PullhandError } from '../domain/common/errors.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { evictPrepared } from './prepared.ts';
import { emptyTrash } from './trash.ts';

const GIB_IN_KB = 2 ** 20;

/** How much of the disk should be free: a share of it, but no more than a fixed amount. */
const RESERVE = { share: 0.1, mostKb: 5 * GIB_IN_KB };
/** A command may remove what it wrote when it fails, so its complaint is believed up to this much free space. */
const PLAUSIBLY_FULL = { share: 0.5, mostKb: 20 * GIB_IN_KB };

async function shortfallKb(root: string, { share, mostKb }: typeof RESERVE): Promise<number> {
  const { bsize, blocks, bavail } = await statfs(root);
  return Math.max(0, Math.min((blocks * bsize * share) / 1024, mostKb) - (bavail * bsize) / 1024);
}

/** Evicts prepared workspaces until they fit in `cacheGb` and the disk has its reserve. */
export async function keepSpace(root: string, cacheGb: number): Promise<void> {
  if (existsSync(root)) await evictPrepared(root, cacheGb * GIB_IN_KB, await shortfallKb(root, RESERVE));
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

export async function requireSpace(root: string, record: CommandRecord | undefined): Promise<void> {
  if (!record?.exitCode || !saysDiskIsFull(record.output)) return;
  if ((await shortfallKb(root, PLAUSIBLY_FULL)) > 0) throw await diskFullError(root, { output: record.output });
}
