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
  /** Matches the line that it prints when it is ready. The first group is its address. */
  ready: RegExp;
  /** The program only holds a server, which runs under a shell of its own. Faults then strike that server. */
  isHolder?: boolean;
}

function signalAll(pids: number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended since it was listed.
    }
  }
}

/** One real process of a deployment. Signals go only to it and to its descendants, by their ids. */
export class Member {
  readonly name: string;
  /** Set while it is up or frozen. */
  address: string | undefined;
  /** How often it has ended unasked, once ready. */
  crashes = 0;
  /** What it had started when it was killed, none of which should outlive it. */
  readonly orphans: Process[] = [];
  readonly #options: MemberOptions;
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> = Promise.resolve();
  #frozen: number[] = [];
  #isRetired = false;

  constructor(options: MemberOptions) {
    this.name = options.name;
    this.#options = options;
  }

  /** As a supervisor does, it tries again while something that the process needs is away. */
  start(): Promise<void> {
    return pRetry(() => this.#startOnce(), { retries: 60, minTimeout: 500, factor: 1 });
  }

  async #startOnce(): Promise<void> {
    if (this.#isRetired) return;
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

  /** Itself first. */
  async processes(): Promise<Process[]> {
    const all = await listProcesses();
    return all.filter(({ pid }) => pid === this.#pid).flatMap((own) => [own, ...descendantsOf(own.pid, all)]);
  }

  /** What it and the programs that it has started have used so far. */
  async usage(): Promise<Pick<Process, 'cpuSeconds' | 'residentMiB'>> {
    const all = await this.processes();
    const sum = (key: 'cpuSeconds' | 'residentMiB'): number => all.reduce((total, each) => total + each[key], 0);
    return { cpuSeconds: sum('cpuSeconds'), residentMiB: sum('residentMiB') };
  }

  async #targets(): Promise<{ struck: number[]; others: Process[] }> {
    const [own, ...others] = await this.processes();
    if (!own) return { struck: [], others };
    if (!this.#options.isHolder) return { struck: [own.pid], others };
    return { struck: others.filter(({ parent }) => parent !== own.pid).map(({ pid }) => pid), others: [] };
  }

  async kill(): Promise<void> {
    const { struck, others } = await this.#targets();
    this.address = undefined;
    this.orphans.push(...others);
    signalAll(struck, 'SIGKILL');
    await this.#exited;
  }

  async freeze(): Promise<void> {
    this.#frozen = (await this.#targets()).struck;
    signalAll(this.#frozen, 'SIGSTOP');
  }

  thaw(): void {
    signalAll(this.#frozen.splice(0), 'SIGCONT');
  }

  /** As a deploy does. */
  async drain(): Promise<void> {
    this.address = undefined;
    this.#child?.kill('SIGTERM');
    await this.#exited;
  }

  /** For good, and without waiting for work under way. A holder's server stops with it. */
  async retire(): Promise<void> {
    this.#isRetired = true;
    this.address = undefined;
    this.thaw();
    this.#child?.kill(this.#options.isHolder ? 'SIGTERM' : 'SIGKILL');
    await this.#exited;
  }
}
