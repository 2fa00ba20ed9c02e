import { PassThrough, Readable } from 'node:stream';
import type { Command } from '../domain/execution/sandbox.ts';
import { type Launched, launch, type Program } from '../system/launch.ts';

/**
 * The sandbox's first process. It closes descriptors that the worker inherited and sets limits (files to 8 GiB). It
 * then reads a length and a command line from its input, and runs that as its child, since a first process ignores the
 * signals that a script may rely on. Until then it has none of the repository's variables, and touches none of its files.
 */
export const FIRST_PROCESS = `exec 2>&1
for fd in /proc/self/fd/*; do fd=\${fd##*/}; ((fd > 2)) && exec {fd}>&-; done
ulimit -c 0 -f 8388608 -u "$1" 2>/dev/null
read -r length && IFS= read -r -N "$length" words || exit
eval "set -- $words"
/usr/bin/env -- "$@"
exit`;

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** A sandbox that starts now and is given its one command later. */
export class WaitingSandbox {
  readonly #input = new PassThrough();
  readonly #child: Launched;
  #hasEnded = false;

  constructor(argv: Program['argv']) {
    // The script that mounts the overlays runs on the host, so this `PATH` must have no folder that a sandbox can write.
    this.#child = launch({ argv, env: { PATH: process.env.PATH }, cwd: '/', input: this.#input });
    const noteEnd = (): void => {
      this.#hasEnded = true;
    };
    this.#child.exitCode.then(noteEnd, noteEnd);
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  run(env: Record<string, string>, { script, args = [], stdin }: Command): Launched {
    const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
    const words = Buffer.from([...variables, 'bash', '-c', script, 'bash', ...args].map(quoted).join(' '));
    if (words.includes(0)) {
      this.dismiss();
      throw new Error('A command, its arguments and its variables cannot contain a NUL character.');
    }
    const header = Buffer.concat([Buffer.from(`${words.length}\n`), words]);
    if (!stdin || stdin instanceof Uint8Array) this.#input.end(stdin ? Buffer.concat([header, stdin]) : header);
    else {
      this.#input.write(header);
      Readable.from(stdin).pipe(this.#input);
    }
    return this.#child;
  }

  /** Ends the sandbox without running anything in it. */
  dismiss(): void {
    this.#input.end();
  }
}
