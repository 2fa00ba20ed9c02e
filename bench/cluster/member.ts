import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import pRetry from 'p-retry';
import { packagePath } from '../../src/config/paths.ts';
import { descendantsOf, listProcesses, type Process } from './process-table.ts';

export interface MemberOptions {
  name: string;
  /** A script of this package, and its arguments. */
  argv: [string, ...string[]];
  env: Record<string, string | undefined>;
  folder: string;
  logFile: string;
  /** Matches the line that the process prints when it is ready. The first group is its address. */
  ready: RegExp;
  /**
   * The program only wraps a server, which runs under a shell of its own. Faults are then injected into that server.
   */
  isWrapper?: boolean;
}

function signalAll(pids: number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // The process has ended since it was listed.
    }
  }
}

/** One real process of a deployment. Signals go only to it and to its descendants, by their ids. */
export class Member {
  readonly name: string;
  /** The address is set while the process is up or frozen. */
  address: string | undefined;
  /** How often the process has exited unexpectedly after it was ready. */
  crashes = 0;
  /** The descendants that the process had when it was killed, none of which should outlive it. */
  readonly orphans: Process[] = [];
  readonly #options: MemberOptions;
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> = Promise.resolve();
  #frozen: number[] = [];
  #isDisposed = false;

  constructor(options: MemberOptions) {
    this.name = options.name;
    this.#options = options;
  }

  /** Starts the process and, as a supervisor does, retries while something that it needs is down. */
  start(): Promise<void> {
    return pRetry(() => this.#startOnce(), { retries: 60, minTimeout: 500, factor: 1 });
  }

  async #startOnce(): Promise<void> {
    if (this.#isDisposed) return;
    const { argv, env, folder, logFile, ready } = this.#options;
    const [script, ...args] = argv;
    mkdirSync(folder, { recursive: true, mode: 0o711 });
    const { PATH, HOME, XDG_CACHE_HOME, TMPDIR } = process.env;
    const loader = packagePath('node_modules/tsx/dist/loader.mjs');
    const child = spawn(process.execPath, ['--import', loader, packagePath(script), ...args], {
      cwd: folder,
      env: { PATH, HOME, XDG_CACHE_HOME, TMPDIR, ...env, PULLHAND_DATA_DIR: folder },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.#child = child;
    this.#exited = once(child, 'exit');
    await new Promise<void>((resolve, reject) => {
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on('line', (line) => {
          appendFileSync(logFile, `${this.name} ${line}\n`);
          const match = line.match(ready);
          if (!match) return;
          this.address = match[1] ?? '';
          resolve();
        });
      }
      child.on('exit', () => {
        reject(new Error(`${this.name} did not start. See ${logFile}`));
        if (this.address === undefined) return;
        this.address = undefined;
        this.crashes++;
        void this.start();
      });
    });
  }

  get #pid(): number | undefined {
    const child = this.#child;
    return child?.exitCode === null && !child.signalCode ? child.pid : undefined;
  }

  /** Lists the member's own process, and then its descendants. */
  async processes(): Promise<Process[]> {
    const all = await listProcesses();
    return all.filter(({ pid }) => pid === this.#pid).flatMap((own) => [own, ...descendantsOf(own.pid, all)]);
  }

  /** Returns what the process and its descendants have used so far. */
  async usage(): Promise<Pick<Process, 'cpuSeconds' | 'residentMiB'>> {
    const all = await this.processes();
    const sum = (key: 'cpuSeconds' | 'residentMiB'): number => all.reduce((total, each) => total + each[key], 0);
    return { cpuSeconds: sum('cpuSeconds'), residentMiB: sum('residentMiB') };
  }

  async #targets(): Promise<{ pids: number[]; others: Process[] }> {
    const [own, ...others] = await this.processes();
    if (!own) return { pids: [], others };
    if (!this.#options.isWrapper) return { pids: [own.pid], others };
    return { pids: others.filter(({ parent }) => parent !== own.pid).map(({ pid }) => pid), others: [] };
  }

  async kill(): Promise<void> {
    const { pids, others } = await this.#targets();
    this.address = undefined;
    this.orphans.push(...others);
    signalAll(pids, 'SIGKILL');
    await this.#exited;
  }

  async freeze(): Promise<void> {
    this.#frozen = (await this.#targets()).pids;
    signalAll(this.#frozen, 'SIGSTOP');
  }

  thaw(): void {
    signalAll(this.#frozen.splice(0), 'SIGCONT');
  }

  /** Shuts the process down gracefully, as a deploy does. */
  async drain(): Promise<void> {
    this.address = undefined;
    this.#child?.kill('SIGTERM');
    await this.#exited;
  }

  /** Stops the process for good, without waiting for work in progress. A wrapped server stops with it. */
  async dispose(): Promise<void> {
    this.#isDisposed = true;
    this.address = undefined;
    this.thaw();
    this.#child?.kill(this.#options.isWrapper ? 'SIGTERM' : 'SIGKILL');
    await this.#exited;
  }
}
