import { Hono } from 'hono';
import type { Env } from '../config/env.ts';
import { readListening } from '../config/roles.ts';
import type { Lifetime } from '../system/lifetime.ts';
import { listen } from '../system/listen.ts';
import { reach } from './connections.ts';

/**
 * Serves `/healthz`. A worker exits when its polling fails for good, so this shows only that it has started and is not
 * frozen.
 */
export async function serveWorkerHealth(env: Env, lifetime: Lifetime): Promise<void> {
  const port = env.integer('PULLHAND_WORKER_PORT', 1, 65_535);
  if (!port) return;
  const app = new Hono().get('/healthz', (c) => c.json({ status: 'ok' }));
  const listening = listen(app, readListening(env).host, port);
  lifetime.defer((await reach("The worker's port", 'PULLHAND_WORKER_PORT and HOST', listening)).close);
}
