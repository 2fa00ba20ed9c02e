import { Env } from '../config/env.ts';
import { StartupError } from '../domain/common/errors.ts';
import { routeOutbound } from '../roles/outbound.ts';
import { Lifetime } from '../system/lifetime.ts';
import { type Progress, progressOn } from '../system/progress.ts';

type Action<Result> = (env: Env, lifetime: Lifetime, progress: Progress) => Promise<Result>;

/**
 * Signals this close together count as one, since npm forwards the signal that the terminal has already sent to the
 * whole process group.
 */
const SAME_SIGNAL_MS = 1000;
export const INTERRUPTED = 130;

/** The first signal starts a graceful shutdown, and a second one exits at once. Embedded services stop either way. */
function stopOnSignals(lifetime: Lifetime): void {
  let firstAt: number | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      if (firstAt && Date.now() - firstAt > SAME_SIGNAL_MS) process.exit(INTERRUPTED);
      if (!firstAt && process.stderr.isTTY) console.error('\nStopping. Press Ctrl-C again to stop at once.');
      firstAt ??= Date.now();
      lifetime.end();
    });
  }
}

/** Runs a command, stops what it started, and exits with 0 if the command returned true. */
export async function perform(action: Action<boolean>): Promise<never> {
  const lifetime = new Lifetime();
  stopOnSignals(lifetime);
  const report = (error: unknown): false => {
    console.error(error instanceof StartupError ? `pullhand: ${error.message}` : error);
    return false;
  };
  const run = async (): Promise<boolean> => {
    const env = Env.load();
    await routeOutbound(env);
    return action(env, lifetime, progressOn(process.stderr));
  };
  const isDone = await run().catch(report);
  const isClosed = await lifetime.close().then(() => true, report);
  // Flush the output before exiting, since writes to a pipe may still be under way.
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit(isDone && isClosed ? 0 : 1);
}

/** Like `perform`, for a command that stays up until it is told to stop, or something that it needs dies. */
export function serve(start: Action<void>): Promise<never> {
  return perform(async (env, lifetime, progress) => {
    await start(env, lifetime, progress);
    const failure = await lifetime.ended;
    if (failure) throw failure;
    return true;
  });
}
