import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createAdaptorServer } from '@hono/node-server';
import type { Hono } from 'hono';

export interface Listener {
  origin: string;
  close(): Promise<void>;
}

/** Longer than clients and load balancers keep an idle connection, so that they never reuse one that is closing. */
const KEEP_ALIVE_MS = 75_000;
const DRAIN_MS = 2000;

export async function listen(app: Pick<Hono, 'fetch'>, host = '127.0.0.1', port = 0): Promise<Listener> {
  const server = createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false }) as Server;
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  await once(server.listen(port, host), 'listening');
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  return {
    origin: `http://${name.includes(':') ? `[${name}]` : name}:${(server.address() as AddressInfo).port}`,
    async close() {
      const timer = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(timer);
    },
  };
}
