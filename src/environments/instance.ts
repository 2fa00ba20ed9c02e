import type { EnvironmentSettings } from '../domain/execution/environments.ts';
import type { EnvironmentState } from '../domain/execution/leases.ts';
import type { Command, CommandOutcome, Sandbox, SharedNetwork } from '../domain/execution/sandbox.ts';
import type { Engine } from '../system/engine.ts';

/** What a worker can run environments with. */
export interface Backends {
  sandbox: Sandbox;
  /** As a sandbox finds it. */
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
  /** Gives the start up. */
  signal: AbortSignal;
}

/** An environment while it runs on this worker. */
export interface Instance {
  /** Its last words, once it has stopped by itself. */
  readonly ending: string | undefined;
  /** Stops it in good order, and gives what it holds, if that can be kept. */
  suspend(): Promise<EnvironmentState | undefined>;
  /** May be called at any time, and again. */
  stop(): Promise<void>;
}
