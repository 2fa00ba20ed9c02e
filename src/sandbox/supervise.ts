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

/** Runs one sandbox to its end, within its limits on time, memory, processes and output. */
export async function supervise(plan: Launch, command: WatchedCommand): Promise<CommandOutcome> {
  const { child, outputs, reportsFirstPid, exceededLimit, hasFailed } = plan;
  const { timeoutMs, keepBytes, onOutput, tee } = command;
  const closed = child.exitCode.finally(() => {
    hasEnded = true;
  });
  let hasEnded = false;
  let firstPid: number | undefined;
  let stoppedBecause: string | undefined;
  let lastResort: NodeJS.Timeout | undefined;
  let isMeasuring = false;

  // When a namespace's first process dies, the kernel ends the others, and only then does bubblewrap exit.
  // An early stop waits for that process's id: killing its parent while it is being set up would orphan it.
  function kill(): void {
    try {
      if (firstPid) process.kill(firstPid, 'SIGKILL');
      else if (!reportsFirstPid) child.kill();
    } catch {
      // The process has just ended by itself.
    }
  }

  function stop(reason: string | undefined): void {
    if (!reason || stoppedBecause || hasEnded) return;
    stoppedBecause = reason;
    lastResort = setTimeout(child.abandon, STOP_MS);
    kill();
  }

  let report = '';
  child.extra.on('data', (chunk) => {
    if (firstPid) return;
    report += chunk;
    firstPid = Number(report.match(/"child-pid": (-?\d+)\D/)?.[1]) || undefined;
    if (stoppedBecause && !hasEnded) kill();
  });

  const interrupt = (): void => stop(ABORTED);
  const stopAfter = (ms: number, reason: string): NodeJS.Timeout | undefined =>
    Number.isFinite(ms) ? setTimeout(() => stop(reason), ms) : undefined;
  const timer = stopAfter(timeoutMs, `it exceeded its time limit of ${timeoutMs / 1000} s`);
  const silence = onOutput ? undefined : stopAfter(MAX_SILENCE_MS, 'it printed nothing for 15 minutes');
  const watch = setInterval(async () => {
    if (!firstPid || isMeasuring) return;
    isMeasuring = true;
    stop(await exceededLimit?.(firstPid));
    isMeasuring = false;
  }, WATCH_MS);
  command.signal?.addEventListener('abort', interrupt);
  if (command.signal?.aborted) interrupt();

  try {
    const onChunk = (chunk: Buffer, bytes: number): void => {
      tee?.(chunk);
      silence?.refresh();
      if (bytes > MAX_OUTPUT_BYTES) stop(`it printed over ${MAX_OUTPUT_BYTES / 1e6} MB`);
    };
    const [output, stderr, exitCode] = await Promise.all([
      onOutput ? passOn(child.stdout, onOutput) : collectOutput(child.stdout, { keepBytes, folder: outputs, onChunk }),
      text(child.stderr),
      closed,
    ]);
    if (stderr && !stoppedBecause && (hasFailed?.(stderr, exitCode ?? KILLED) ?? true)) {
      throw new PullhandError('SandboxUnavailable', 'The sandbox did not start.', {
        output: stderr.trim(),
        retryable: true,
      });
    }
    const notices = stoppedBecause ? [noticeOf(stoppedBecause)] : [];
    return { exitCode: stoppedBecause ? KILLED : (exitCode ?? KILLED), output, notices };
  } finally {
    clearTimeout(timer);
    clearTimeout(silence);
    clearInterval(watch);
    command.signal?.removeEventListener('abort', interrupt);
    stop('its output could not be saved');
    child.kill();
    if (hasEnded) clearTimeout(lastResort);
  }
}
