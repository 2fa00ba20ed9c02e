import type { EnvironmentSettings } from '../domain/execution/environments.ts';
import type { EnvironmentState } from '../domain/execution/leases.ts';
import type { Command, CommandOutcome, Sandbox, SharedNetwork } from '../domain/execution/sandbox.ts';
import type { Engine } from '../system/engine.ts';

/** What a worker can run environments with. */
export interface Backends {
  sandbox: Sandbox;
  /** The path of Chromium inside a sandbox. */
  chromium: string | undefined;
  findEngine(): Promise<Engine | undefined>;
  limits: { memoryMb: number; tasks: number };
}

export type Run = (command: Command) => Promise<CommandOutcome>;

/** Where an environment starts, and from what. */
export interface InstanceOptions extends Backends {
  settings: EnvironmentSettings;
  /** The content of its last snapshot. */
  saved: Uint8Array | undefined;
  /** A folder on the host that is this instance's alone, with a name that no other has. */
  folder: string;
  network: SharedNetwork;
  /** Runs a command in the instance's own sandbox, on the task's network. */
  run: Run;
  /** Aborts the start. */
  signal: AbortSignal;
}

/** An environment while it runs on this worker. */
export interface Instance {
  /** The instance's last output, once it has stopped by itself. */
  readonly ending: string | undefined;
  /** Stops the instance gracefully, and returns its state if that can be saved. */
  suspend(): Promise<EnvironmentState | undefined>;
  /** Stops the instance. It is safe to call at any time, and more than once. */
  stop(): Promise<void>;
}
