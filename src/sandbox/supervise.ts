import { text } from 'node:stream/consumers';
import { MAX_SILENCE_MS } from '../domain/common/duration.ts';
import { PullhandError } from '../domain/common/errors.ts';
import type { WatchedCommand } from '../domain/execution/live-output.ts';
import type { CommandOutcome } from '../domain/execution/sandbox.ts';
import type { Launched } from '../system/launch.ts';
import { collectOutput } from './output.ts';

const MAX_OUTPUT_BYTES = 200_000_000;
const WATCH_MS = 250;
/** How long a stopped sandbox may take to end, before its launcher is killed and abandoned. */
const STOP_MS = 3000;
export const KILLED = 137;

const ABORTED = 'the run was stopped';
const noticeOf = (reason: string): string => `The command was stopped: ${reason}.`;

export const ABORTED_AT_START: CommandOutcome = {
  exitCode: KILLED,
  output: Buffer.alloc(0),
  notices: [noticeOf(ABORTED)],
};

export interface Launch {
  /** The program, which has just been started or given its script. It must send all output to descriptor 1. */
  child: Launched;
  /** Whether the program writes `"child-pid"` to descriptor 3: the process whose death ends the whole sandbox. */
  reportsFirstPid: boolean;
  outputs: string;
  /** Returns the limit that the command has exceeded, for backends in which nothing else enforces limits. */
  exceededLimit?(firstPid: number): Promise<string | undefined>;
  /** Whether this output on descriptor 2 means that the sandbox failed. By default, any does. */
  hasFailed?(stderr: string, exitCode: number): boolean;
}

async function passOn(stream: AsyncIterable<Buffer>, onOutput: (chunk: Buffer) => void): Promise<Buffer> {
  for await (const chunk of stream) onOutput(chunk);
  return Buffer.alloc(0);
}

/** Stops a sandbox, at most once, and remembers why. */
class Stopper {
  /** The process whose death ends the whole sandbox, once the launcher has reported it. */
  firstPid: number | undefined;
  reason: string | undefined;
  readonly #launch: Launch;
  #hasEnded = false;
  #lastResort: NodeJS.Timeout | undefined;

  constructor(launch: Launch) {
    this.#launch = launch;
    const onEnd = (): void => {
      this.#hasEnded = true;
      clearTimeout(this.#lastResort);
    };
    launch.child.exitCode.then(onEnd, onEnd);
    let report = '';
    launch.child.extra.on('data', (chunk) => {
      if (this.firstPid) return;
      report += chunk;
      this.firstPid = Number(report.match(/"child-pid": (-?\d+)\D/)?.[1]) || undefined;
      if (this.reason && !this.#hasEnded) this.#kill();
    });
  }

  // When a namespace's first process dies, the kernel ends the others, and only then does bubblewrap exit.
  // An early stop waits for that process's id: killing its parent while it is being set up would orphan it.
  #kill(): void {
    try {
      if (this.firstPid) process.kill(this.firstPid, 'SIGKILL');
      else if (!this.#launch.reportsFirstPid) this.#launch.child.kill();
    } catch {
      // The process has just ended by itself.
    }
  }

  stop(reason: string | undefined): void {
    if (!reason || this.reason || this.#hasEnded) return;
    this.reason = reason;
    this.#lastResort = setTimeout(this.#launch.child.abandon, STOP_MS);
    this.#kill();
  }

  stopAfter(ms: number, reason: string): NodeJS.Timeout | undefined {
    return Number.isFinite(ms) ? setTimeout(() => this.stop(reason), ms) : undefined;
  }

  watchLimits(): NodeJS.Timeout {
    let isMeasuring = false;
    return setInterval(async () => {
      if (!this.firstPid || isMeasuring) return;
      isMeasuring = true;
      this.stop(await this.#launch.exceededLimit?.(this.firstPid));
      isMeasuring = false;
    }, WATCH_MS);
  }
}

/** Runs one sandbox to its end, within its limits on time, memory, processes and output. */
export async function supervise(launch: Launch, command: WatchedCommand): Promise<CommandOutcome> {
  const { child, outputs, hasFailed = () => true } = launch;
  const { timeoutMs, keepBytes, onOutput, tee, signal } = command;
  const stopper = new Stopper(launch);
  const timer = stopper.stopAfter(timeoutMs, `it exceeded its time limit of ${timeoutMs / 1000} s`);
  const silence = onOutput ? undefined : stopper.stopAfter(MAX_SILENCE_MS, 'it printed nothing for 15 minutes');
  const watch = stopper.watchLimits();
  const interrupt = (): void => stopper.stop(ABORTED);
  signal?.addEventListener('abort', interrupt);
  if (signal?.aborted) interrupt();

  function onChunk(chunk: Buffer, bytes: number): void {
    tee?.(chunk);
    silence?.refresh();
    if (bytes > MAX_OUTPUT_BYTES) stopper.stop(`it printed over ${MAX_OUTPUT_BYTES / 1e6} MB`);
  }
  try {
    const [output, stderr, exitCode] = await Promise.all([
      onOutput ? passOn(child.stdout, onOutput) : collectOutput(child.stdout, { keepBytes, folder: outputs, onChunk }),
      text(child.stderr),
      child.exitCode.then((code) => code ?? KILLED),
    ]);
    if (stopper.reason) return { exitCode: KILLED, output, notices: [noticeOf(stopper.reason)] };
    if (!stderr || !hasFailed(stderr, exitCode)) return { exitCode, output, notices: [] };
    throw new PullhandError('SandboxUnavailable', 'The sandbox did not start.', {
      output: stderr.trim(),
      retryable: true,
    });
  } finally {
    for (const each of [timer, silence, watch]) clearTimeout(each);
    signal?.removeEventListener('abort', interrupt);
    stopper.stop('its output could not be saved');
    child.kill();
  }
}
