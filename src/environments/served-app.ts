import { START_SECONDS } from '../domain/execution/environments.ts';
import type { Background } from './background.ts';
import type { InstanceOptions, Run } from './instance.ts';
import { startServer } from './server.ts';

export interface AppOptions {
  script: string;
  port: number;
}

/** The task's files at one moment. `prepare` copies them, and returns a function that runs commands in the copy. */
export interface AppFiles {
  version: string;
  prepare(): Promise<Run>;
}

const GRACE_MS = 2000;

/** The app that a task serves to its browser. It stays up between calls, and starts anew when the files change. */
export class ServedApp {
  options: AppOptions | undefined;
  readonly #instance: InstanceOptions;
  #running: { version: string; server: Background } | undefined;

  constructor(instance: InstanceOptions, options: AppOptions | undefined) {
    this.#instance = instance;
    this.options = options;
  }

  get output(): string {
    return this.#running?.server.output ?? '';
  }

  /** Starts or restarts the app if needed. Returns a notice for the model if it was restarted unasked. */
  async ensure(files: AppFiles, signal: AbortSignal, requested?: AppOptions): Promise<string | undefined> {
    const before = this.#running;
    const wanted = requested ?? this.options;
    const crash = before?.server.ending;
    if (!wanted || (!requested && before?.version === files.version && !crash)) return undefined;
    await this.stop(GRACE_MS);
    const { network, run: probe } = this.#instance;
    const runInCopy = await files.prepare();
    const run: Run = (command) => runInCopy({ ...command, network });
    const server = await startServer({ ...wanted, seconds: 2 * START_SECONDS, run, probe, signal });
    this.options = wanted;
    this.#running = { version: files.version, server };
    if (requested || !before) return undefined;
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
