import { Hono } from 'hono';
import { timingSafeEqual } from 'hono/utils/buffer';
import { errorBody } from '../domain/http.ts';
import type { Sql } from '../store/database.ts';
import { runRoutes } from './runs.ts';

export interface ApiOptions {
  db: Sql;
  token: string;
  /** Each rejects while its service cannot be used. */
  probes: Record<string, () => Promise<unknown>>;
}

export function apiRoutes({ db, token, probes }: ApiOptions): Hono {
  const app = new Hono();
  app.get('/healthz', (c) => c.json({ status: 'ok' }));

  app.get('/readyz', async (c) => {
    const results = await Promise.allSettled(Object.values(probes).map((probe) => probe()));
    const failing = Object.keys(probes).filter((_, index) => results[index]?.status === 'rejected');
    return failing.length
      ? c.json(errorBody('NotReady', `No answer from ${failing.join(' and ')}.`), 503)
      : c.json({ status: 'ready' });
  });

  app.use('/v1/*', async (c, next) => {
    const given = c.req.header('authorization')?.match(/^bearer +(\S+)$/i)?.[1];
    if (given && (await timingSafeEqual(token, given))) return next();
    c.header('www-authenticate', 'Bearer');
    return c.json(errorBody('Unauthorized', 'Send PULLHAND_API_TOKEN as "Authorization: Bearer TOKEN".'), 401);
  });
  return app.route('/v1/runs', runRoutes(db));
}
