import { randomUUID } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../../src/domain/common/log.ts';
import { unavailable } from '../../src/domain/execution/environments.ts';
import type { Holder, Lease, LeaseRequest } from '../../src/domain/execution/leases.ts';
import { removeLeftContainer } from '../../src/environments/image-service.ts';
import * as leases from '../../src/store/leases.ts';
import { exclusively, removeFolder } from '../../src/system/folders.ts';
import { type EnvironmentHost, RunningEnvironment, type StartOptions } from './running.ts';

const MS = { report: 500, sweep: 30_000, poll: 200 };

const keyOf = ({ runId, holder, environment }: Holder): string => `${runId}/${holder}/${environment}`;
const stale = (name: string): Error => unavailable(name, 'is no longer leased to this attempt.');

/**
 * The environments that run on this worker. A lease's environment runs on one worker at a time. When a call lands on
 * another, the first is asked through Postgres to store a snapshot and stop, and the second starts from that.
 */
export class EnvironmentManager {
  readonly #id = randomUUID();
  readonly #host: EnvironmentHost;
  readonly #log: Log;
  /** Maps each running environment to its holder's key. */
  readonly #running = new Map<RunningEnvironment, string>();
  readonly #closing = new AbortController();
  readonly #timers: Promise<unknown>;

  constructor(host: EnvironmentHost, log: Log) {
    this.#host = host;
    this.#log = log;
    this.#timers = Promise.all([
      this.#every(MS.report, () => this.#report()),
      this.#every(MS.sweep, () => this.sweep()),
    ]);
  }

  async #every(ms: number, work: () => Promise<void>): Promise<void> {
    const { signal } = this.#closing;
    for (;;) {
      const hasElapsed = await sleep(ms, true, { signal, ref: false }).catch(() => false);
      if (!hasElapsed) return;
      await work().catch((error: unknown) => this.#log.warn({ err: error }, 'Could not renew or clean up leases'));
    }
  }

  #withLock<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    return exclusively(`${this.#id}/${key}`, work);
  }

  #of({ id }: Pick<Lease, 'id'>): RunningEnvironment | undefined {
    return [...this.#running.keys()].find(({ lease }) => lease.id === id);
  }

  async #end(running: RunningEnvironment | undefined, how: 'stop' | 'leave' | 'suspend'): Promise<void> {
    if (!running || !this.#running.has(running)) return;
    await running[how]().catch((error: unknown) =>
      this.#log.warn({ err: error, lease: running.lease.id }, 'An environment did not stop cleanly'),
    );
    this.#running.delete(running);
  }

  /** Stops an environment in the background, since lease reports must continue meanwhile. */
  #evict(running: RunningEnvironment, key: string, how: 'stop' | 'suspend'): void {
    running.interrupt();
    void this.#withLock(key, () => this.#end(running, how));
  }

  async #report(): Promise<void> {
    const all = [...this.#running];
    if (!all.length) return;
    const grants = all.map(([{ lease }]) => lease);
    const inUse = all.flatMap(([{ lease, users }]) => (users ? [lease] : []));
    const valid = await leases.report(this.#host.db, grants, inUse);
    for (const [running, key] of all) {
      const current = valid.find(({ token }) => token === running.lease.token);
      if (running.signal.aborted || (current && !current.isWanted)) continue;
      this.#evict(running, key, current ? 'suspend' : 'stop');
    }
  }

  /** Starts the lease's environment on this worker, from its last snapshot. */
  async #start(holder: Holder, lease: Lease, options: StartOptions): Promise<RunningEnvironment> {
    const before = this.#of(lease);
    const crash = before?.instance?.ending;
    await this.#end(before, 'stop');
    const running = new RunningEnvironment(this.#host, lease);
    this.#running.set(running, keyOf(holder));
    try {
      await running.start(options);
    } catch (error) {
      await this.#end(running, 'stop');
      throw error;
    }
    if (crash) running.notices.push(`The environment had stopped. Its last output:\n${crash}`);
    if (running.snapshot) running.notices.push('The environment was started again from its last snapshot.');
    else if (lease.state === 'active' || lease.epoch > 1) running.notices.push('The environment was started anew.');
    return running;
  }

  async #acquire(request: LeaseRequest, options: StartOptions): Promise<Lease | undefined> {
    const { db } = this.#host;
    const lease = await leases.reserve(db, request, this.#id);
    if (lease === 'full') return undefined;
    if (lease === 'unknown') throw unavailable(request.environment, 'is no longer registered.');
    if (lease === 'stale') throw stale(request.environment);
    if (lease.state === 'active') return lease;
    const running = await this.#start(request, lease, options).catch(async (error: unknown) => {
      await leases.abandon(db, lease);
      throw error;
    });
    const isCommitted = await leases.commit(db, lease);
    if (isCommitted) return lease;
    await this.#end(running, 'stop');
    throw unavailable(request.environment, 'lost its reservation while starting.', { retryable: true });
  }

  /**
   * Reserves a lease, starts its environment and commits it. Returns undefined at capacity; the caller then retries.
   */
  acquire(request: LeaseRequest, options: StartOptions): Promise<Lease | undefined> {
    return this.#withLock(keyOf(request), () => this.#acquire(request, options));
  }

  /** Returns the holder's environment, running on this worker, or undefined if the caller must try again. */
  async #fetch(holder: Holder, options: StartOptions): Promise<RunningEnvironment | undefined> {
    const { db } = this.#host;
    const lease = await leases.findLease(db, holder);
    if (!lease || lease.state === 'held' || lease.state === 'released') throw stale(holder.environment);
    if (lease.state !== 'active') {
      await this.#acquire({ ...holder, round: lease.round }, options);
      return undefined;
    }
    const own = this.#of(lease);
    if (own?.lease.token === lease.token) {
      if (own.signal.aborted) return undefined;
      const isInPlace = !options.network || options.network === own.network;
      if (isInPlace && !own.instance?.ending) {
        const isRenewed = await leases.renew(db, lease);
        return isRenewed ? own : undefined;
      }
    }
    const token = await leases.takeOver(db, lease, this.#id);
    return token ? this.#start(holder, { ...lease, token }, options) : undefined;
  }

  /** Runs `work` with the holder's environment. If the lease is lost meanwhile, the result is discarded. */
  async use<Result>(
    holder: Holder,
    options: StartOptions,
    work: (running: RunningEnvironment) => Promise<Result>,
  ): Promise<Result> {
    const fetch = (): Promise<RunningEnvironment | undefined> =>
      this.#withLock(keyOf(holder), () => this.#fetch(holder, options));
    let running = await fetch();
    while (!running) {
      await sleep(MS.poll, undefined, { signal: options.signal });
      running = await fetch();
    }
    running.users++;
    try {
      const result = await work(running);
      const isRenewed = await leases.renew(this.#host.db, running.lease);
      if (!isRenewed) this.#evict(running, keyOf(holder), 'stop');
      running.signal.throwIfAborted();
      return result;
    } finally {
      running.users--;
    }
  }

  /** Starts the environments anew on one network, with nothing left from before, and stops them after `work`. */
  async useAfresh<Result>(
    holders: Holder[],
    { hosts, signal }: StartOptions,
    work: (all: RunningEnvironment[]) => Promise<Result>,
  ): Promise<Result> {
    const network = await this.#host.backends.sandbox.openNetwork(hosts);
    const useFrom = ([next, ...rest]: Holder[], all: RunningEnvironment[]): Promise<Result> =>
      next ? this.use(next, { hosts, signal, network }, (one) => useFrom(rest, [...all, one])) : work(all);
    try {
      return await useFrom(holders, []);
    } finally {
      for (const [running, key] of [...this.#running].filter(([each]) => each.network === network))
        await this.#withLock(key, () => this.#end(running, 'leave'));
      await network.close();
    }
  }

  /**
   * Suspends the lease's environment, or asks its worker to. Returns true once it runs nowhere and any snapshot is
   * stored.
   */
  async #suspendForHold(request: LeaseRequest): Promise<boolean> {
    const lease = await leases.findLease(this.#host.db, request);
    if (lease?.state !== 'active' || lease.round !== request.round || !lease.worker) return true;
    const own = this.#of(lease);
    if (own?.lease.token !== lease.token) return Boolean(await leases.takeOver(this.#host.db, lease, this.#id));
    await this.#end(own, 'suspend');
    return true;
  }

  /**
   * Keeps the lease as a snapshot, which uses no process and no capacity. Returns false if there was nothing to hold.
   */
  async hold(request: LeaseRequest, signal: AbortSignal): Promise<boolean> {
    for (;;) {
      const isSuspended = await this.#withLock(keyOf(request), () => this.#suspendForHold(request));
      if (isSuspended) break;
      await sleep(MS.poll, undefined, { signal });
    }
    return leases.hold(this.#host.db, request);
  }

  /**
   * Releases the lease, and returns false if there was none. If another worker runs the environment, that worker stops
   * it at its next report.
   */
  async release(holder: Holder): Promise<boolean> {
    const key = keyOf(holder);
    const own = [...this.#running].flatMap(([running, each]) => (each === key ? [running] : []));
    for (const running of own) running.interrupt();
    await this.#withLock(key, () => Promise.all(own.map((running) => this.#end(running, 'stop'))));
    return (await leases.release(this.#host.db, holder)).length > 0;
  }

  /** Reclaims expired leases, and removes what a killed worker has left on this machine. */
  async sweep(): Promise<void> {
    const { db, backends, folder } = this.#host;
    await leases.sweep(db);
    const tokens = await readdir(folder).catch(() => []);
    if (!tokens.length) return;
    const kept = [
      ...(await leases.validTokens(db, tokens)),
      ...[...this.#running.keys()].map(({ lease }) => lease.token),
    ];
    for (const token of tokens.filter((each) => !kept.includes(each))) {
      await removeLeftContainer(backends, join(folder, token));
      await removeFolder(join(folder, token));
    }
  }

  /** Leaves each environment as a snapshot for the next worker. */
  async close(): Promise<void> {
    await Promise.all(
      [...this.#running].map(([running, key]) => this.#withLock(key, () => this.#end(running, 'suspend'))),
    );
    this.#closing.abort();
    await this.#timers;
  }
}
