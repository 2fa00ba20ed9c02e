// Carries TCP connections into or out of a closed network, as HTTP/2 streams over standard input and output. Its text
// is given to a bare Node inside a sandbox or a container. It first writes when it is ready, and ends with its input.
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { connect, createServer } from 'node:net';
import { Duplex } from 'node:stream';

const role = process.argv.at(-2);
const port = Number(process.argv.at(-1));
const line = Duplex.from({ readable: process.stdin, writable: process.stdout });
process.stdin.on('end', () => process.exit());

/** @param {Duplex} socket @param {Duplex} stream */
function join(socket, stream) {
  socket.pipe(stream).pipe(socket);
  socket.on('error', () => stream.destroy());
  stream.on('error', () => socket.destroy()).on('close', () => socket.end().resume());
}

const dial = () => connect({ port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });

function listen() {
  const server = createServer({ allowHalfOpen: true, noDelay: true }).listen(port, '127.0.0.1', () => {
    const session = connectHttp2('http://relay', { createConnection: () => line });
    server.on('connection', (socket) => join(socket, session.request({ ':method': 'POST' })));
  });
}

function serveOnceAnswered() {
  const probe = dial().on('error', () => setTimeout(serveOnceAnswered, 50));
  probe.on('connect', () => {
    probe.destroy();
    const server = createHttp2Server().on('stream', (stream) => {
      stream.respond();
      join(dial(), stream);
    });
    server.emit('connection', line);
  });
}

if (role === 'listen') listen();
else serveOnceAnswered();
