import type { EnvironmentKind, EnvironmentSettings } from './environments.ts';

export const LEASE_TRANSITIONS = {
  waiting: ['waiting', 'reserved', 'held', 'released'],
  // A reservation whose worker died is made again, under a new epoch.
  reserved: ['reserved', 'active', 'held', 'expired', 'released'],
  active: ['held', 'expired', 'released'],
  held: ['waiting', 'reserved', 'released'],
  expired: ['waiting', 'reserved', 'held', 'released'],
  released: [],
} as const;

export type LeaseState = keyof typeof LEASE_TRANSITIONS;

/** The states that count against an environment's capacity. */
export const OCCUPYING: LeaseState[] = ['reserved', 'active'];

/** A reservation expires quickly, so that one whose worker has died does not hold capacity for long. */
export const LEASE_SECONDS = { reserved: 60, active: 30 * 60 };

/**
 * Names a lease within its run. An agent holds one from the start of its work to its result, and the check for one
 * round.
 */
export interface LeaseRef {
  environment: string;
  holder: string;
}

export interface Holder extends LeaseRef {
  runId: string;
}

export interface LeaseRequest extends Holder {
  /** A later attempt at the task ends the lease. */
  task?: string;
  epoch?: number;
  /** How often the holder has resumed. */
  round: number;
}

/** The lease that a tool call ran under. `before` and `after` are its latest snapshots before and after the call. */
export interface LeaseUse {
  id: number;
  environment: string;
  epoch: number;
  before: number | null;
  after: number | null;
}

/**
 * A worker must present this with each change to a lease. The epoch rises with each reservation; the token changes with
 * the worker.
 */
export interface Grant {
  id: number;
  epoch: number;
  token: string;
}

export interface Lease extends Grant {
  environment: string;
  kind: EnvironmentKind;
  settings: EnvironmentSettings;
  state: LeaseState;
  round: number;
  /** The worker that runs the environment, or null once that worker has stopped it and stored its state. */
  worker: string | null;
}

/** What an environment holds, in a form from which any worker can start it again. */
export interface EnvironmentState {
  content: Uint8Array;
  /** A browser's page. */
  address?: string;
}

/** Returns true for a request that a later one by the same holder has superseded. */
export function isSuperseded(lease: Pick<Lease, 'state' | 'round'>, round: number): boolean {
  return lease.state === 'released' || round < lease.round || (lease.state === 'held' && round === lease.round);
}
