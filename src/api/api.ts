import { Hono, type MiddlewareHandler } from 'hono';
import { timingSafeEqual } from 'hono/utils/buffer';
import { VERSION } from '../config/paths.ts';
import { errorBody } from '../domain/http.ts';
import { environmentHandlers } from './environments.ts';
import type { Metrics } from './metrics.ts';
import { openApiDocument } from './openapi.ts';
import { OPERATIONS } from './operations.ts';
import { orderHandlers } from './orders.ts';
import { readingHandlers } from './reading.ts';
import { type ApiDependencies, type Handlers, mount } from './routing.ts';
import { startingHandlers } from './starting.ts';
import { taskHandlers } from './tasks.ts';
import { upkeepHandlers } from './upkeep.ts';

export interface ApiOptions extends ApiDependencies {
  token: string;
  metrics: Metrics;
  /** Each rejects while its service cannot be used. */
  probes: Record<string, () => Promise<unknown>>;
}

function requireToken(token: string): MiddlewareHandler {
  return async (c, next) => {
    const given = c.req.header('authorization')?.match(/^bearer +(\S+)$/i)?.[1];
    if (given && (await timingSafeEqual(token, given))) return next();
    c.header('www-authenticate', 'Bearer');
    return c.json(errorBody('Unauthorized', 'Send PULLHAND_API_TOKEN as "Authorization: Bearer TOKEN".'), 401);
  };
}

export function apiRoutes(options: ApiOptions): Hono {
  const { token, metrics, probes } = options;
  const app = new Hono();
  app.get('/healthz', (c) => c.json({ status: 'ok' }));
  app.get('/readyz', async (c) => {
    const results = await Promise.allSettled(Object.values(probes).map((probe) => probe()));
    const failing = Object.keys(probes).filter((_, index) => results[index]?.status === 'rejected');
    return failing.length
      ? c.json(errorBody('NotReady', `No answer from ${failing.join(' and ')}.`), 503)
      : c.json({ status: 'ready' });
  });
  const document = openApiDocument(VERSION);
  app.get('/openapi.json', (c) => c.json(document));
  app.get('/metrics', requireToken(token), () => metrics.respond());

  app.use('/v1/*', requireToken(token));
  const handlers: Handlers = {
    ...startingHandlers(options),
    ...readingHandlers(options),
    ...orderHandlers(options),
    ...taskHandlers(options),
    ...environmentHandlers(options),
    ...upkeepHandlers(options),
  };
  for (const name of Object.keys(OPERATIONS) as (keyof Handlers)[]) mount(app, OPERATIONS[name], handlers[name]);
  return app;
}
