import { createServer, type Http2Stream } from 'node:http2';
import { Duplex, PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { Launched } from '../system/launch.ts';
import type { Accept } from './network.ts';

const MS = { start: 60_000, stop: 5000 };

/** Hides the stream's handle, which Node's HTTP server would misuse, and adds the socket members that the proxy uses. */
const asSocket = (stream: Http2Stream): Duplex =>
  Object.assign(Duplex.from({ readable: stream, writable: stream }), {
    remoteAddress: '127.0.0.1',
    setTimeout: (ms: number, onTimeout?: () => void) => stream.setTimeout(ms, onTimeout),
  });

/**
 * Starts a relay in a container's network, and accepts the connections that it forwards. Resolves once the relay is
 * listening, with a function that stops it.
 */
export async function acceptRelayed(
  start: (input: AsyncIterable<Uint8Array>) => Launched,
  accept: Accept,
): Promise<() => Promise<void>> {
  const input = new PassThrough();
  const relay = start(input);
  const ended = Promise.all([text(relay.stderr), relay.exitCode]);
  const server = createServer().on('stream', (stream) => {
    stream.on('error', () => {}).respond();
    accept(asSocket(stream));
  });
  const isListening = new Promise((resolve) =>
    server.on('session', (session) => session.on('remoteSettings', resolve)),
  );
  server.emit('connection', Duplex.from({ readable: relay.stdout, writable: input }));
  const failed = ended.then(([stderr]) => Promise.reject(new Error(stderr || "The sandbox's network did not start.")));
  const tooLate = setTimeout(relay.abandon, MS.start);
  await Promise.race([isListening, failed]).finally(() => clearTimeout(tooLate));
  return async () => {
    input.end();
    // Drain the relay's last output, which may come after the session has stopped reading.
    relay.stdout.resume();
    const lastResort = setTimeout(relay.abandon, MS.stop);
    await ended.catch(() => {});
    clearTimeout(lastResort);
  };
}
