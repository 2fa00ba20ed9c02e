import type { Duplex } from 'node:stream';
import pTimeout from 'p-timeout';
import type { SharedNetwork } from '../domain/execution/sandbox.ts';
import type { HostPolicy } from '../domain/network/hosts.ts';
import type { Proxies } from '../domain/network/proxies.ts';
import { AllowListProxy } from './proxy.ts';

/** Takes a connection that was made to the proxy's port. */
export type Accept = (socket: Duplex) => void;

/** A network namespace that has only loopback, on which the proxy listens. */
export interface Namespace {
  /** The arguments with which the backend starts a program in this namespace. */
  joinArgs: string[];
  close(): Promise<void>;
}

/** A network namespace, and the proxy through which it reaches other hosts. */
export class Network implements SharedNetwork {
  readonly #upstream: Proxies | undefined;
  #namespace: Namespace | undefined;
  #proxy: AllowListProxy | undefined;

  private constructor(upstream: Proxies | undefined) {
    this.#upstream = upstream;
  }

  static async create(open: (accept: Accept) => Promise<Namespace>, upstream: Proxies | undefined): Promise<Network> {
    const network = new Network(upstream);
    network.#namespace = await open((socket) => (network.#proxy ? network.#proxy.accept(socket) : socket.destroy()));
    return network;
  }

  get joinArgs(): string[] {
    // A closed namespace's file descriptor numbers may have been reused for another.
    if (!this.#namespace) throw new Error('The network is closed');
    return this.#namespace.joinArgs;
  }

  /** Closes all connections. New ones are then allowed by `policy`, or refused if there is none. */
  allow(policy: HostPolicy | undefined): void {
    this.#proxy?.close();
    this.#proxy = policy && new AllowListProxy(policy, this.#upstream);
  }

  takeRefusals(): string[] {
    const refusals = [...(this.#proxy?.refusals ?? [])];
    this.#proxy?.refusals.clear();
    return refusals;
  }

  async close(): Promise<void> {
    const namespace = this.#namespace;
    this.#namespace = undefined;
    this.allow(undefined);
    await namespace?.close();
  }
}

const IDLE_MS = 10_000;

/** Keeps a workspace's network between commands that follow each other closely. */
export class Networks {
  readonly #create: () => Promise<Network>;
  readonly #idle = new Map<string, { network: Network; timer: NodeJS.Timeout }>();

  constructor(create: () => Promise<Network>) {
    this.#create = create;
  }

  async #createUnlessAborted(signal: AbortSignal | undefined): Promise<Network | undefined> {
    const created = this.#create();
    try {
      return await pTimeout(created, { milliseconds: Number.POSITIVE_INFINITY, signal });
    } catch (error) {
      if (!signal?.aborted) throw error;
      created.then((network) => network.close()).catch(() => {});
      return undefined;
    }
  }

  /** Returns undefined if `signal` aborts before there is a network. */
  async use<Result>(
    workspace: string,
    policy: HostPolicy,
    signal: AbortSignal | undefined,
    work: (network: Network) => Promise<Result>,
  ): Promise<Result | undefined> {
    const network = this.#take(workspace) ?? (await this.#createUnlessAborted(signal));
    if (!network) return undefined;
    network.allow(policy);
    try {
      return await work(network);
    } finally {
      network.allow(undefined);
      await this.#take(workspace)?.close();
      const timer = setTimeout(() => this.#take(workspace)?.close(), IDLE_MS).unref();
      this.#idle.set(workspace, { network, timer });
    }
  }

  #take(workspace: string): Network | undefined {
    const idle = this.#idle.get(workspace);
    clearTimeout(idle?.timer);
    this.#idle.delete(workspace);
    return idle?.network;
  }
}
