import { EventEmitter, once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { EnvironmentProblem } from '../domain/execution/environments.ts';
import { relayCommand } from '../system/engine.ts';
import type { Launched } from '../system/launch.ts';
import { Background } from './background.ts';
import type { Run } from './instance.ts';

export interface Tunnel {
  /** Resolves once the far port answers and the near one listens. */
  opened: Promise<unknown>;
  /** Resolves, with its error output, once either end has exited. */
  broken: Promise<string>;
  close(): Promise<void>;
}

/** Forwards a port from another isolated network into the network of `run`. Nothing listens on the host. */
export function openTunnel(
  run: Run,
  port: number,
  launchFar: (command: string[], input: AsyncIterable<Uint8Array>) => Launched,
): Tunnel {
  const toFar = new PassThrough();
  const events = new EventEmitter();
  const far = launchFar(relayCommand('dial', port), toFar);
  const near = new Background(run, {
    script: 'exec "$@" 2>/dev/null',
    args: relayCommand('listen', port),
    onOutput(chunk) {
      if (toFar.writable) toFar.write(chunk);
      events.emit('listening');
    },
  });
  far.stdout.on('data', (chunk) => {
    if (near.input.writable) near.input.write(chunk);
  });
  const farEnded = Promise.all([text(far.stderr), far.exitCode.catch(() => {})]).then(([stderr]) => stderr);
  const broken = Promise.race([
    farEnded,
    near.ended.then(() => `The sandbox could not keep port ${port} open. It needs \`node\`, and that port free.`),
  ]);
  const opened = Promise.race([
    Promise.all([once(far.stdout, 'data'), once(events, 'listening')]),
    broken.then((output) => Promise.reject(new EnvironmentProblem('could not be connected to the sandbox.', output))),
  ]);
  return {
    opened,
    broken,
    async close() {
      toFar.end();
      await Promise.all([near.stop(), farEnded]);
    },
  };
}
