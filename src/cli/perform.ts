import { ENV_FILE, Env } from '../config/env.ts';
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

interface Options {
  /** The folders that the command works on. A `.env` inside one of their repositories is ignored. */
  projects?: () => string[] | Promise<string[]>;
  /** The command shows the settings' warnings itself. */
  showsWarnings?: boolean;
}

async function loadEnv({ projects, showsWarnings }: Options): Promise<Env> {
  const isForeign = projects && (await (await import('../local/project-env.ts')).isProjectsEnv(await projects()));
  if (isForeign)
    console.error(
      `pullhand: ${ENV_FILE} here is the project's own, so it is ignored. Settings come only from the environment.`,
    );
  const env = isForeign ? Env.loadWithoutFile() : Env.load();
  if (!showsWarnings) for (const warning of env.warnings) console.error(`pullhand: ${warning}`);
  return env;
}

/** Runs a command, stops what it started, and exits with 0 if the command returned true. */
export async function perform(action: Action<boolean>, options: Options = {}): Promise<never> {
  const lifetime = new Lifetime();
  stopOnSignals(lifetime);
  const report = (error: unknown): false => {
    console.error(error instanceof StartupError ? `pullhand: ${error.message}` : error);
    return false;
  };
  const run = async (): Promise<boolean> => {
    const env = await loadEnv(options);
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
