import { START_SECONDS } from '../domain/execution/environments.ts';
import type { Background } from './background.ts';
import type { InstanceOptions, Run } from './instance.ts';
import { startServer } from './server.ts';

export interface AppOptions {
  script: string;
  port: number;
}

/** The task's files at one moment. `prepare` makes a copy of them, and gives the means to run commands there. */
export interface AppFiles {
  version: string;
  prepare(): Promise<Run>;
}

const GRACE_MS = 2000;

/** The app that a task serves to its browser. It stays up between calls, and starts anew when the files change. */
export class ServedApp {
  order: AppOptions | undefined;
  readonly #site: InstanceOptions;
  #running: { version: string; server: Background } | undefined;

  constructor(site: InstanceOptions, order: AppOptions | undefined) {
    this.#site = site;
    this.order = order;
  }

  get output(): string {
    return this.#running?.server.output ?? '';
  }

  /** Gives what the model should know about a restart. */
  async ensure(files: AppFiles, signal: AbortSignal, order?: AppOptions): Promise<string | undefined> {
    const [before, wanted] = [this.#running, order ?? this.order];
    const crash = before?.server.ending;
    if (!wanted || (!order && before?.version === files.version && !crash)) return undefined;
    await this.stop(GRACE_MS);
    const { network, run: probe } = this.#site;
    const runInCopy = await files.prepare();
    const run: Run = (command) => runInCopy({ ...command, network });
    const server = await startServer({ ...wanted, seconds: 2 * START_SECONDS, run, probe, signal });
    this.order = wanted;
    this.#running = { version: files.version, server };
    if (order || !before) return undefined;
    return crash
      ? `The app had stopped, and was started again. Its last output:\n${crash}`
      : 'The app was started again on your latest files. A page that was open shows them once you open it again.';
  }

  async stop(graceMs?: number): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    await running?.server.stop(graceMs);
  }
}
