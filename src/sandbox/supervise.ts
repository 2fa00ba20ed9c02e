import { text } from 'node:stream/consumers';
import { MAX_SILENCE_MS } from '../domain/duration.ts';
import { PullhandError } from '../domain/errors.ts';
import type { Command, CommandOutcome } from '../domain/sandbox.ts';
import { launch } from '../processes/launch.ts';
import { collectOutput } from './output.ts';
import { limitPassed, type ResourceLimits } from './watchdog.ts';

const MAX_OUTPUT_BYTES = 200_000_000;
const WATCH_MS = 250;
const KILLED = 137;

export interface Launch {
  /** bubblewrap, or what becomes it. It must report to descriptor 3, and the script must send all output to 1. */
  argv: [string, ...string[]];
  env: Record<string, string>;
  outputs: string;
  limits: ResourceLimits;
}

/** Runs one sandbox to its end, within its limits on time, memory, processes and output. */
export async function supervise({ argv, env, outputs, limits }: Launch, command: Command): Promise<CommandOutcome> {
  const child = launch({ argv, env, cwd: '/', input: command.stdin });
  const closed = child.exitCode.finally(() => {
    hasEnded = true;
  });
  let hasEnded = false;
  let firstPid: number | undefined;
  let stoppedBecause: string | undefined;

  // When a namespace's first process dies, the kernel ends the others, and only then does bubblewrap exit.
  function stop(reason: string | undefined): void {
    if (!reason || stoppedBecause || hasEnded) return;
    stoppedBecause = reason;
    try {
      if (firstPid) process.kill(firstPid, 'SIGKILL');
      else child.kill();
    } catch {
      // It has just ended by itself.
    }
  }

  let report = '';
  child.extra.on('data', (chunk) => {
    report += chunk;
    firstPid = Number(report.match(/"child-pid": (\d+)\D/)?.[1]) || undefined;
  });

  const interrupt = (): void => stop('the run was stopped');
  const timer = setTimeout(() => stop(`it passed its time limit of ${command.timeoutMs / 1000} s`), command.timeoutMs);
  const silence = setTimeout(() => stop('it printed nothing for 15 minutes'), MAX_SILENCE_MS);
  const watch = setInterval(async () => firstPid && stop(await limitPassed(firstPid, limits)), WATCH_MS);
  command.signal?.addEventListener('abort', interrupt);
  if (command.signal?.aborted) interrupt();

  try {
    const onSize = (bytes: number): void => {
      silence.refresh();
      if (bytes > MAX_OUTPUT_BYTES) stop(`it printed over ${MAX_OUTPUT_BYTES / 1e6} MB`);
    };
    const [output, complaint, exitCode] = await Promise.all([
      collectOutput(child.stdout, { keepBytes: command.keepBytes, folder: outputs, onSize }),
      text(child.stderr),
      closed,
    ]);
    if (complaint && !stoppedBecause) {
      throw new PullhandError('SandboxUnavailable', 'The sandbox did not start.', {
        output: complaint.trim(),
        retryable: true,
      });
    }
    const notices = stoppedBecause ? [`The command was stopped: ${stoppedBecause}.`] : [];
    return { exitCode: stoppedBecause ? KILLED : (exitCode ?? KILLED), output, notices };
  } finally {
    clearTimeout(timer);
    clearTimeout(silence);
    clearInterval(watch);
    command.signal?.removeEventListener('abort', interrupt);
    stop('its output could not be kept');
    child.kill();
  }
}
