import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { StartupError } from '../domain/common/errors.ts';

export interface Daemon {
  /** Resolves, with a message for the operator, if the server exits unexpectedly. */
  died: Promise<string>;
  stop(): Promise<void>;
}

export interface DaemonOptions {
  name: string;
  argv: string[];
  logFile: string;
  /** What to do if the program cannot run on this system at all. */
  remedy: string;
  stopSignal: 'TERM' | 'INT' | 'KILL';
  isReady(): Promise<unknown>;
  user?: { uid: number; gid: number };
}

/**
 * Runs the server until standard input closes. The kernel closes it when Pullhand ends, however it ends, so not even
 * SIGKILL leaves a server behind.
 */
const GUARD = `signal=$1; shift; exec 3<&0
"$@" </dev/null 3<&- & server=$!
(read -r _ <&3; kill -s "$signal" "$server") & watcher=$!
wait "$server"; status=$?
kill "$watcher" 2>/dev/null; exit "$status"`;

const READY_WITHIN_MS = 120_000;

export async function startDaemon(options: DaemonOptions): Promise<Daemon> {
  const { name, argv, logFile, remedy, stopSignal, isReady, user } = options;
  const log = openSync(logFile, 'w', 0o600);
  // The server gets its own process group, because on Ctrl-C the worker must finish before the servers stop.
  const guard = spawn('/bin/sh', ['-c', GUARD, name, stopSignal, ...argv], {
    cwd: '/',
    env: { PATH: process.env.PATH },
    detached: true,
    stdio: ['pipe', log, log],
    ...user,
  });
  closeSync(log);
  const exited = once(guard, 'exit');
  let isStopping = false;

  const describeExit = (what: string): string =>
    `${name} ${what}: ${readFileSync(logFile, 'utf8').trim().split('\n').slice(-2).join(' ')} (${logFile})`;
  async function stop(): Promise<void> {
    isStopping = true;
    guard.stdin?.destroy();
    await exited;
  }

  const deadline = Date.now() + READY_WITHIN_MS;
  const answers = (): Promise<boolean> =>
    isReady().then(
      () => true,
      () => false,
    );
  while (!(await answers())) {
    if (guard.exitCode !== null || guard.signalCode || Date.now() > deadline) {
      await stop();
      throw new StartupError(`${describeExit('did not start')}. If it cannot run on this system, ${remedy}.`);
    }
    await sleep(50);
  }
  const died = new Promise<string>((resolve) => {
    void exited.then(() => {
      if (!isStopping) resolve(describeExit('stopped'));
    });
  });
  return { died, stop };
}
