import { spawn } from 'node:child_process';
import { open } from 'node:fs/promises';
import type { Server } from 'node:net';
import { text } from 'node:stream/consumers';
import { PROXY_PORT } from '../domain/execution/sandbox.ts';
import type { Accept, Namespace } from './network.ts';

const START_MS = 60_000;

const LISTEN_AND_HAND_OVER = `
  const server = require('node:net').createServer();
  server.listen(${PROXY_PORT}, '127.0.0.1', () => process.send(process.pid, server));
  process.on('disconnect', () => process.exit());`;

/**
 * Creates a network namespace for `nsenter`. A short-lived process creates it and passes its listening socket to the
 * worker, so no relay process is needed, and an idle namespace costs only three file descriptors.
 */
export async function openNamespace(bwrap: string, accept: Accept): Promise<Namespace> {
  const args = ['--unshare-user', '--unshare-net', '--die-with-parent', '--ro-bind', '/', '/', process.execPath];
  const maker = spawn(bwrap, [...args, '-e', LISTEN_AND_HAND_OVER], {
    env: {},
    cwd: '/',
    detached: true,
    timeout: START_MS,
    killSignal: 'SIGKILL',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const stderr = maker.stderr ? text(maker.stderr) : Promise.resolve('');
  const [pid, listener] = await new Promise<[unknown, Server]>((resolve, reject) => {
    maker.once('message', (message, handle) => resolve([message, handle as Server]));
    maker.once('error', reject);
    maker.once('exit', async () => reject(new Error((await stderr).trim() || "The sandbox's network did not start.")));
  });
  try {
    const user = await open(`/proc/${pid}/ns/user`);
    const net = await open(`/proc/${pid}/ns/net`);
    const fds = `/proc/${process.pid}/fd`;
    listener.unref().on('connection', accept);
    return {
      joinArgs: [`--user=${fds}/${user.fd}`, `--net=${fds}/${net.fd}`, '--preserve-credentials'],
      async close() {
        listener.close();
        await Promise.all([user.close(), net.close()]);
      },
    };
  } finally {
    if (maker.connected) maker.disconnect();
  }
}
