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
  /** Names this use of the engine. A result that may rest on a passing fault serves only the use that saw it. */
  owner: string;
  /** Starts further servers around each check. */
  withEnvironments?(check: (placement: Placement) => Promise<CheckRun>, signal: AbortSignal): Promise<CheckRun>;
  signal: AbortSignal;
}
