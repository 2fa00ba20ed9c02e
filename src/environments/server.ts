import pTimeout from 'p-timeout';
import { EnvironmentProblem } from '../domain/execution/environments.ts';
import { Background } from './background.ts';
import type { Run } from './instance.ts';

/** When its input closes, sends all of the server's processes the signal `$2`, and waits for them to end. */
const SERVE = `exec 4>&2 2>/dev/null
set -m
bash -c "$1" </dev/null 2>&4 4>&- &
group=$!
set +m
{ read -r; kill -"$2" -- -$group; } <&0 >/dev/null 4>&- &
wait $group
status=$?
while kill -0 -- -$group; do sleep 0.05; done
exit $status`;

const ANSWERS = '{ (: </dev/tcp/127.0.0.1/$1) || (: </dev/tcp/::1/$1); } 2>/dev/null';

export interface ServerOptions {
  script: string;
  env?: Record<string, string>;
  port: number;
  seconds: number;
  /** `run` starts the server. `probe` polls its port from another sandbox on the same network. */
  run: Run;
  probe: Run;
  signal: AbortSignal;
}

/** Starts a server, and resolves once its port answers. */
export async function startServer({
  script,
  env,
  port,
  seconds,
  run,
  probe,
  signal,
}: ServerOptions): Promise<Background> {
  const probeCommand = { args: [String(port)], timeoutMs: seconds * 1000, keepBytes: 1000 };
  if ((await probe({ ...probeCommand, script: ANSWERS, signal })).exitCode === 0)
    throw new EnvironmentProblem(`cannot use port ${port}: something else listens on it.`);

  const server = new Background(run, { script: SERVE, args: [script, 'TERM'], env });
  const serverEnded = new AbortController();
  void server.ended.then(() => serverEnded.abort());
  try {
    const waiting = { ...probeCommand, signal: AbortSignal.any([signal, serverEnded.signal]) };
    const { exitCode } = await probe({ ...waiting, script: `until ${ANSWERS}; do sleep 0.05; done` });
    signal.throwIfAborted();
    if (exitCode === 0) return server;
    const why = server.ending
      ? `ended before it listened on port ${port}.`
      : `did not listen on port ${port} within ${seconds} s.`;
    throw new EnvironmentProblem(why, server.output);
  } catch (error) {
    await server.stop();
    throw error;
  }
}

export interface LoggingServerOptions extends Omit<ServerOptions, 'probe'> {
  /** Matches what the server prints once it accepts clients. */
  readyMessage: RegExp;
  stopSignal: 'TERM' | 'INT';
}

/**
 * Starts a server, and resolves once it says that it is ready. A database opens its port before it has recovered its
 * data, so the port proves too little. This is also quicker, since it needs no second sandbox and no polling.
 */
export async function startLoggingServer(options: LoggingServerOptions): Promise<Background> {
  const { env, port, seconds, run, signal } = options;
  const script = `set -- ${port}
if ${ANSWERS}; then echo "Something else already listens on port $1."; exit 1; fi
${options.script}`;
  const server = new Background(run, { script: SERVE, args: [script, options.stopSignal], env });
  try {
    const tooSlow = (): never => {
      throw new EnvironmentProblem(`was not ready within ${seconds} s.`, server.output);
    };
    const waiting = { milliseconds: seconds * 1000, signal, fallback: tooSlow };
    const isReady = await pTimeout(server.prints(options.readyMessage), waiting);
    if (isReady) return server;
    throw new EnvironmentProblem('ended before it was ready.', server.output);
  } catch (error) {
    await server.stop();
    throw error;
  }
}
