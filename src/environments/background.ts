import { PassThrough } from 'node:stream';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import type { Command } from '../domain/execution/sandbox.ts';
import { printable } from '../domain/text/clip.ts';
import type { Run } from './instance.ts';

const KEPT_BYTES = 4000;

/** A command that stays up between tool calls. */
export class Background {
  readonly input = new PassThrough();
  /** Resolves when the command ends, and never rejects. */
  readonly ended: Promise<void>;
  readonly #abort = new AbortController();
  #tail = Buffer.alloc(0);
  #exitMessage: string | undefined;
  #watch: ((recent: Buffer) => void) | undefined;

  /** Starts the command. Unless `onOutput` is given, the end of its output is kept. */
  constructor(run: Run, command: Pick<Command, 'script' | 'args' | 'env' | 'onOutput'>) {
    const onOutput = (chunk: Uint8Array): void => {
      const recent = Buffer.concat([this.#tail, chunk]);
      this.#tail = recent.subarray(-KEPT_BYTES);
      this.#watch?.(recent);
    };
    const unlimited = { timeoutMs: Number.POSITIVE_INFINITY, keepBytes: 0 };
    this.ended = run({ onOutput, ...command, ...unlimited, stdin: this.input, signal: this.#abort.signal })
      .then(
        ({ exitCode, notices }) => [...notices, `[exit code ${exitCode}]`].join('\n'),
        (error: unknown) => (error instanceof PullhandError && error.output) || messageOf(error),
      )
      .then((message) => {
        this.#exitMessage = message;
      });
  }

  get output(): string {
    return [printable(this.#tail).trim(), this.#exitMessage].filter(Boolean).join('\n');
  }

  /** The command's last output once it has ended, and undefined while it runs. */
  get ending(): string | undefined {
    return this.#exitMessage && this.output;
  }

  /** Resolves to true once its output matches `pattern`, or to false if it ends first. One caller may wait at a time. */
  prints(pattern: RegExp): Promise<boolean> {
    return new Promise<boolean>((resolve) => {
      this.#watch = (recent) => {
        if (pattern.test(recent.toString())) resolve(true);
      };
      this.#watch(this.#tail);
      void this.ended.then(() => resolve(false));
    }).finally(() => {
      this.#watch = undefined;
    });
  }

  /** Closes its input, and kills it if it has not ended after `graceMs`. */
  async stop(graceMs = 0): Promise<void> {
    this.input.end();
    const timer = setTimeout(() => this.#abort.abort(), graceMs);
    await this.ended;
    clearTimeout(timer);
  }
}
