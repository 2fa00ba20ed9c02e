import { join } from 'node:path';
import { EnvironmentProblem, unavailable } from '../../src/domain/execution/environments.ts';
import type { EnvironmentState, Lease } from '../../src/domain/execution/leases.ts';
import type { SharedNetwork } from '../../src/domain/execution/sandbox.ts';
import type { HostPolicy } from '../../src/domain/network/hosts.ts';
import type { Backends, Instance } from '../../src/environments/instance.ts';
import { startInstance } from '../../src/environments/start.ts';
import type { Placement } from '../../src/evidence/context.ts';
import type { Sql } from '../../src/store/database.ts';
import { detachWorker, lastSnapshot, saveSnapshot } from '../../src/store/leases.ts';
import { removeFolder } from '../../src/system/folders.ts';

export interface EnvironmentHost {
  db: Sql;
  backends: Backends;
  /** Holds a folder for each running environment, named by its token. */
  folder: string;
}

/** The options with which a lease's holder starts its environment. */
export interface StartOptions {
  hosts: HostPolicy;
  signal: AbortSignal;
  /** Starts the environment on this network, without a snapshot. The caller must close the network. */
  network?: SharedNetwork;
}

/** One lease's environment on this worker, from its start to its end. */
export class RunningEnvironment {
  readonly lease: Lease;
  /** What the model is told with its next result. */
  readonly notices: string[] = [];
  /** The number of calls in progress. While there are any, the lease is renewed. */
  users = 0;
  /** The id of the lease's newest snapshot. */
  snapshot: number | undefined;
  readonly #host: EnvironmentHost;
  readonly #abort = new AbortController();
  #instance: Instance | undefined;
  #network: SharedNetwork | undefined;
  #ownsNetwork = false;
  #saved: Uint8Array | undefined;

  constructor(host: EnvironmentHost, lease: Lease) {
    this.#host = host;
    this.lease = lease;
  }

  get instance(): Instance | undefined {
    return this.#instance;
  }

  get network(): SharedNetwork | undefined {
    return this.#network;
  }

  /** Aborts when the lease is lost, or the environment stopped. */
  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  get #folder(): string {
    return join(this.#host.folder, this.lease.token);
  }

  async start({ hosts, signal, network }: StartOptions): Promise<void> {
    const { db, backends } = this.#host;
    const { id, kind, settings, environment } = this.lease;
    this.users++;
    try {
      const snapshot = network ? undefined : await lastSnapshot(db, id);
      this.snapshot = snapshot?.id;
      this.#saved = kind === 'browser' ? snapshot?.content : undefined;
      this.#network = network ?? (await backends.sandbox.openNetwork(hosts));
      this.#ownsNetwork = !network;
      this.#instance = await startInstance(kind, {
        ...backends,
        settings,
        saved: snapshot?.content,
        folder: this.#folder,
        network: this.#network,
        signal: AbortSignal.any([signal, this.signal]),
      });
    } catch (error) {
      throw error instanceof EnvironmentProblem
        ? unavailable(environment, error.message, { output: error.output })
        : error;
    } finally {
      this.users--;
    }
  }

  /** Stores a snapshot, unless it is the same as the last. */
  async save(state: EnvironmentState | undefined): Promise<void> {
    if (!state || (this.#saved && Buffer.compare(this.#saved, state.content) === 0)) return;
    this.snapshot = (await saveSnapshot(this.#host.db, this.lease, state)) ?? this.snapshot;
    this.#saved = state.content;
  }

  /** Stops the environment gracefully and stores a snapshot, from which any worker can start it. */
  async suspend(): Promise<void> {
    this.interrupt();
    try {
      if (!this.#instance?.ending) await this.save(await this.#instance?.suspend());
    } finally {
      await this.leave();
    }
  }

  /** Stops the environment and records that in the lease, so that another worker need not wait for it. */
  async leave(): Promise<void> {
    await this.stop();
    await detachWorker(this.#host.db, this.lease);
  }

  interrupt(): void {
    this.#abort.abort(unavailable(this.lease.environment, 'was stopped during a call.', { retryable: true }));
  }

  async stop(): Promise<void> {
    this.interrupt();
    await this.#instance?.stop();
    if (this.#ownsNetwork) await this.#network?.close();
    await removeFolder(this.#folder);
  }
}

/** Returns what a command needs to reach these environments. Its signal aborts if one of the leases is lost. */
export const placementIn = (all: RunningEnvironment[], signal: AbortSignal): Placement => ({
  network: all[0]?.network,
  env: Object.assign({}, ...all.map(({ lease }) => lease.settings.variables)),
  signal: AbortSignal.any([signal, ...all.map((running) => running.signal)]),
});
