import { StartupError } from '../domain/common/errors.ts';

/** Owns what a command has started, and stops it in reverse order. */
export class Lifetime {
  readonly #stops: (() => unknown)[] = [];
  #end: (error?: Error) => void = () => {};
  /** Resolves when the command should stop, with the reason if that is a failure. */
  readonly ended = new Promise<Error | undefined>((resolve) => {
    this.#end = resolve;
  });

  defer(stop: () => unknown): void {
    this.#stops.push(stop);
  }

  end(): void {
    this.#end();
  }

  fail(reason: string | Error): void {
    this.#end(typeof reason === 'string' ? new StartupError(reason) : reason);
  }

  /** Everything is stopped, even if stopping one thing fails. */
  async close(): Promise<void> {
    const failures: unknown[] = [];
    for (const stop of this.#stops.splice(0).reverse()) {
      try {
        await stop();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length) throw failures[0];
  }
}
