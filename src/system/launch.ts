import { type ChildProcess, fork } from 'node:child_process';
import { Readable } from 'node:stream';

export interface Program {
  argv: [string, ...string[]];
  /** All of the program's variables. Nothing is inherited. */
  env: Record<string, string | undefined>;
  cwd: string;
  input?: string | Uint8Array | AsyncIterable<Uint8Array>;
}

export interface Launched {
  stdout: Readable;
  stderr: Readable;
  /** What the program writes to descriptor 3. */
  extra: Readable;
  /** Resolves to null if a signal ended the program. Rejects if it could not be started. */
  exitCode: Promise<number | null>;
  kill(): void;
  /** Kills the program, and ends its streams now, even if a process that escaped still holds them open. */
  abandon(): void;
}

export type LauncherRequest = { id: number } & (
  | { do: 'start'; program: Omit<Program, 'input'> }
  | { do: 'write' | 'end'; input?: string | Uint8Array }
  | { do: 'kill' | 'abandon' | 'pause' | 'resume' }
);
export type Report = { id: number } & (
  | { fd: number; chunk: Buffer }
  | { exitCode: number | null }
  | { failure: string }
);

const listeners = new Map<number, (report: Report) => void>();
let launcher: ChildProcess | undefined;
let lastId = 0;

function startLauncher(): ChildProcess {
  // Detach the launcher, so that Ctrl-C in the worker's terminal does not look like a command's own failure.
  const child = fork(new URL('./launcher.js', import.meta.url), {
    execArgv: [],
    env: {},
    cwd: '/',
    detached: true,
    serialization: 'advanced',
    stdio: 'ignore',
  });
  function failAll(): void {
    if (launcher !== child) return;
    launcher = undefined;
    for (const [id, listener] of listeners) listener({ id, failure: 'The process that starts programs has ended' });
  }
  child.on('message', (report: Report) => listeners.get(report.id)?.(report));
  child.on('error', failAll).on('disconnect', failAll).unref();
  return child;
}

/**
 * Starts a program from a small helper process. Node forks to start a program, and forking a process as large as a
 * worker blocks it for longer than most git commands take.
 */
export function launch({ input, ...program }: Program): Launched {
  launcher ??= startLauncher();
  const own = launcher;
  const id = ++lastId;
  const send = (what: 'kill' | 'abandon' | 'pause' | 'resume'): void => {
    if (listeners.has(id)) own.send({ id, do: what } satisfies LauncherRequest);
  };
  let isPaused = false;
  const stdout = new Readable({
    read() {
      if (isPaused) send('resume');
      isPaused = false;
    },
  });
  const stderr = new Readable({ read() {} });
  const extra = new Readable({ read() {} });
  const streams = [stdout, stderr, extra];

  const exitCode = new Promise<number | null>((resolve, reject) => {
    listeners.set(id, (report) => {
      if ('chunk' in report) {
        const isFull = !streams[report.fd - 1]?.push(report.chunk);
        if (!isFull || report.fd !== 1 || isPaused) return;
        isPaused = true;
        send('pause');
        return;
      }
      listeners.delete(id);
      // An idle launcher must not keep this process alive.
      if (!listeners.size) own.channel?.unref();
      for (const stream of streams) stream.push(null);
      if ('failure' in report) reject(new Error(report.failure));
      else resolve(report.exitCode);
    });
  });
  own.channel?.ref();
  own.send({ id, do: 'start', program } satisfies LauncherRequest);
  const feed = (what: 'write' | 'end', input?: string | Uint8Array): void => {
    if (listeners.has(id)) own.send({ id, do: what, input } satisfies LauncherRequest);
  };
  if (typeof input !== 'object' || input instanceof Uint8Array) feed('end', input);
  else
    Readable.from(input)
      .on('data', (chunk) => feed('write', chunk))
      .on('end', () => feed('end'));
  return { stdout, stderr, extra, exitCode, kill: () => send('kill'), abandon: () => send('abandon') };
}

export interface Finished {
  exitCode: number | null;
  stdout: Buffer;
  stderr: string;
}

/** Runs a program to its end, or until `signal` aborts, which is then thrown. */
export async function runToEnd(program: Program, signal?: AbortSignal): Promise<Finished> {
  signal?.throwIfAborted();
  const launched = launch(program);
  signal?.addEventListener('abort', launched.kill);
  try {
    const [exitCode, stdout, stderr] = await Promise.all([
      launched.exitCode,
      launched.stdout.toArray(),
      launched.stderr.toArray(),
    ]);
    signal?.throwIfAborted();
    return { exitCode, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString().trim() };
  } finally {
    signal?.removeEventListener('abort', launched.kill);
  }
}
