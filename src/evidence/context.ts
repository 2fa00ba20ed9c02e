import type { EvidenceCache } from '../domain/evidence/cache.ts';
import type { Command } from '../domain/execution/sandbox.ts';
import type { Settings } from '../domain/project/settings.ts';
import type { CheckRun } from '../domain/reports/check-run.ts';
import type { RunDisk } from '../workspace/run-disk.ts';

/** Puts a command on a network that leased environments share. */
export type Placement = Pick<Command, 'network' | 'env' | 'signal'>;

/** What the evidence is gathered with: a repository and a sandbox, a cache, and the base's settings. */
export interface EvidenceContext {
  disk: RunDisk;
  cache: EvidenceCache;
  settings: Settings;
  /**
   * Identifies this use of the engine. A result that may come from a transient fault is reused only by the same owner.
   */
  owner: string;
  /** Private dependencies are withheld, so what is learnt about the recipe would mislead other runs. */
  isRestricted?: boolean;
  /** Starts the leased environments around each check. */
  withEnvironments?(check: (placement: Placement) => Promise<CheckRun>, signal: AbortSignal): Promise<CheckRun>;
  signal: AbortSignal;
}
