import { once } from 'node:events';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import tls from 'node:tls';
import { Server as ProxyServer } from 'proxy-chain';

const ignore = () => {};
const UNAUTHENTICATED = 16;

async function portOf(server, lifetime) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lifetime.defer(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** TLS in front of a server on loopback that speaks none. */
export function tlsGateway(url, options, lifetime) {
  const forward = (socket) => pipeline(socket, connect(Number(new URL(url).port), '127.0.0.1'), socket, ignore);
  return portOf(tls.createServer(options, forward), lifetime);
}

/** Temporal's single binary has neither TLS nor keys. This puts both in front of it, as a cluster's front end has. */
export function temporalGateway(address, { apiKey, ...options }, lifetime) {
  const temporal = http2.connect(`http://${address}`).on('error', ignore);
  lifetime.defer(() => temporal.destroy());
  const server = http2.createSecureServer(options).on('stream', (stream, headers) => {
    stream.on('error', ignore);
    if (apiKey && (headers.authorization !== `Bearer ${apiKey}` || !headers['temporal-namespace'])) {
      const refusal = { 'content-type': 'application/grpc', 'grpc-status': UNAUTHENTICATED, 'grpc-message': 'Bad key' };
      return stream.respond(refusal, { endStream: true });
    }
    const call = temporal.request({ ...headers, ':scheme': 'http' }).on('error', ignore);
    let trailers = {};
    call.on('trailers', (given) => (trailers = given));
    call.on('response', (answer) => {
      if (stream.destroyed) return;
      const endStream = 'grpc-status' in answer;
      stream.respond(answer, { endStream, waitForTrailers: !endStream });
      if (!endStream) call.pipe(stream);
    });
    stream.on('wantTrailers', () => stream.sendTrailers(trailers));
    stream.on('close', () => call.close(http2.constants.NGHTTP2_CANCEL));
    stream.pipe(call);
  });
  return portOf(server, lifetime);
}

/** A proxy with a password. It takes every name to loopback, where nothing else could find the names under `.test`. */
export async function startProxy(lifetime) {
  const hosts = new Set();
  const secret = 'p@ss/word';
  const dnsLookup = (_name, { all }, done) =>
    all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
  const proxy = new ProxyServer({
    host: '127.0.0.1',
    port: 0,
    prepareRequestFunction({ hostname, password }) {
      if (password === secret) hosts.add(hostname);
      return { requestAuthentication: password !== secret, dnsLookup };
    },
  });
  await proxy.listen();
  lifetime.defer(() => proxy.close(true));
  return { hosts, url: `http://pullhand:${encodeURIComponent(secret)}@127.0.0.1:${proxy.port}` };
}
