import { Hono } from 'hono';
import { VERSION } from '../config/paths.ts';
import { errorBody } from '../domain/network/http.ts';
import { type AccessOptions, requireCaller } from './access.ts';
import { authorized } from './authorization.ts';
import { automationHandlers } from './automations.ts';
import { blackboardHandlers } from './blackboard.ts';
import { callerOf, operatorOnly } from './caller.ts';
import { deadLetterHandlers } from './dead-letters.ts';
import { environmentHandlers } from './environments.ts';
import { type InspectionOptions, inspectionHandlers } from './inspection.ts';
import { ledgerHandlers } from './ledger.ts';
import { memoryHandlers } from './memory.ts';
import type { Metrics } from './metrics.ts';
import { openApiDocument } from './openapi.ts';
import { OPERATIONS } from './operations.ts';
import { outputHandlers } from './output.ts';
import { readingHandlers } from './reading.ts';
import { type ApiDependencies, errorResponse, type Handlers, mount } from './routing.ts';
import { runRequestHandlers } from './run-requests.ts';
import { sessionHandlers } from './sessions.ts';
import { signInRoutes } from './sign-in.ts';
import { startingHandlers } from './starting.ts';

export interface ApiOptions extends ApiDependencies, AccessOptions, InspectionOptions {
  metrics: Metrics;
  /** The readiness checks, by service. Each rejects while its service cannot be used. */
  probes: Record<string, () => Promise<unknown>>;
}

export function apiRoutes(options: ApiOptions): Hono {
  const { metrics, probes } = options;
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
  app.route('/', signInRoutes(options));
  app.get('/metrics', requireCaller(options), (c) =>
    callerOf(c).isOperator ? metrics.respond() : errorResponse(c, operatorOnly('This')),
  );

  const handlers: Handlers = {
    ...startingHandlers(options),
    ...readingHandlers(options),
    ...runRequestHandlers(options),
    ...ledgerHandlers(options),
    ...blackboardHandlers(options),
    ...environmentHandlers(options),
    ...memoryHandlers(options),
    ...deadLetterHandlers(options),
    ...sessionHandlers(options),
    ...inspectionHandlers(options),
    ...automationHandlers(options),
    ...outputHandlers(options),
  };
  // Signing out checks its own caller, so that it works while GitHub does not.
  const { signOut, ...others } = OPERATIONS;
  mount(app, signOut, handlers.signOut);
  app.use('/v1/*', requireCaller(options));
  for (const name of Object.keys(others) as (keyof typeof others)[])
    mount(app, others[name], authorized(options, others[name], handlers[name]));
  return app;
}
