import { spawn } from 'node:child_process';
import { type FileHandle, open } from 'node:fs/promises';
import type { Server } from 'node:net';
import { text } from 'node:stream/consumers';
import type { HostPolicy } from '../domain/hosts.ts';
import { AllowListProxy } from './proxy.ts';

/** Outside the ranges that tests and the kernel pick ports from. */
const PROXY_PORT = 31_341;
export const PROXY_URL = `http://127.0.0.1:${PROXY_PORT}`;

const LISTEN_AND_HAND_OVER = `
  const server = require('node:net').createServer();
  server.listen(${PROXY_PORT}, '127.0.0.1', () => process.send(process.pid, server));
  process.on('disconnect', () => process.exit());`;

/**
 * A network namespace with nothing in it but loopback and the proxy's port. A short-lived process makes it and hands
 * the listening socket out, so commands need no relay beside them, and an idle namespace is three file descriptors.
 */
export class Network {
  readonly #listener: Server;
  readonly #user: FileHandle;
  readonly #net: FileHandle;
  #proxy: AllowListProxy | undefined;

  private constructor(listener: Server, user: FileHandle, net: FileHandle) {
    this.#listener = listener;
    this.#user = user;
    this.#net = net;
    listener.unref().on('connection', (socket) => (this.#proxy ? this.#proxy.accept(socket) : socket.destroy()));
  }

  static async create(bwrap: string): Promise<Network> {
    const args = ['--unshare-user', '--unshare-net', '--die-with-parent', '--ro-bind', '/', '/', process.execPath];
    const maker = spawn(bwrap, [...args, '-e', LISTEN_AND_HAND_OVER], {
      env: {},
      cwd: '/',
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    const complaint = maker.stderr ? text(maker.stderr) : Promise.resolve('');
    const [pid, listener] = await new Promise<[unknown, Server]>((resolve, reject) => {
      maker.once('message', (message, handle) => resolve([message, handle as Server]));
      maker.once('error', reject);
      maker.once('exit', async () => reject(new Error((await complaint).trim())));
    });
    try {
      return new Network(listener, await open(`/proc/${pid}/ns/user`), await open(`/proc/${pid}/ns/net`));
    } finally {
      if (maker.connected) maker.disconnect();
    }
  }

  /** Arguments with which `nsenter` starts a program inside. */
  get entrance(): string[] {
    const fds = `/proc/${process.pid}/fd`;
    return [`--user=${fds}/${this.#user.fd}`, `--net=${fds}/${this.#net.fd}`, '--preserve-credentials'];
  }

  /** Lets connections out by `policy` while `work` lasts, and gives its result with what was refused. */
  async serve<Result>(policy: HostPolicy, work: () => Promise<Result>): Promise<[Result, string[]]> {
    const proxy = new AllowListProxy(policy);
    this.#proxy = proxy;
    try {
      return [await work(), [...proxy.refusals]];
    } finally {
      this.#proxy = undefined;
      proxy.close();
    }
  }

  async close(): Promise<void> {
    this.#listener.close();
    await Promise.all([this.#user.close(), this.#net.close()]);
  }
}

const IDLE_MS = 10_000;

/** Keeps a workspace's network between commands that follow each other closely. */
export class Networks {
  readonly #bwrap: string;
  readonly #idle = new Map<string, { network: Network; timer: NodeJS.Timeout }>();

  constructor(bwrap: string) {
    this.#bwrap = bwrap;
  }

  async use<Result>(workspace: string, work: (network: Network) => Promise<Result>): Promise<Result> {
    const network = this.#take(workspace) ?? (await Network.create(this.#bwrap));
    try {
      return await work(network);
    } finally {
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
