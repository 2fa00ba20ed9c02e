import { Hono } from 'hono';
import { apiRoutes } from '../api/api.ts';
import { Metrics } from '../api/metrics.ts';
import { pageRoutes } from '../api/page.ts';
import { People } from '../api/people.ts';
import { Dispatcher } from '../app/dispatcher.ts';
import { Notifier } from '../app/notifier.ts';
import { ProxiedDeliveries } from '../app/proxied-deliveries.ts';
import { Redelivery } from '../app/redelivery.ts';
import { webhookRoutes } from '../app/webhooks.ts';
import type { Listening, ServerConfig } from '../config/roles.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import type { Log } from '../domain/common/log.ts';
import { errorBody, SIGN_IN_CALLBACK_PATH, WEBHOOK_PATH } from '../domain/network/http.ts';
import { GitHubOAuth } from '../github/oauth.ts';
import { checkpointStore } from '../store/checkpoints.ts';
import { EventFeed } from '../store/event-feed.ts';
import type { Lifetime } from '../system/lifetime.ts';
import { type Listener, listen } from '../system/listen.ts';
import { Diffs } from '../workspace/diffs.ts';
import type { Connections } from './connections.ts';
import { ensureInspectorBundle } from './inspector-bundle.ts';

export async function listenAsConfigured(app: Hono, { host, port }: Listening): Promise<Listener> {
  try {
    return await listen(app, host, port);
  } catch (cause) {
    throw new StartupError(`Pullhand cannot listen on its port (${messageOf(cause)}). Check PORT and HOST.`, { cause });
  }
}

interface Forwarding {
  source: string;
  target: string;
  /** Called on each new connection to the proxy. Webhooks sent while disconnected are lost. */
  onConnected(): void;
}

async function forwardFromProxy(
  { source, target, onConnected }: Forwarding,
  log: Log,
  lifetime: Lifetime,
): Promise<void> {
  log.warn(
    {},
    'WEBHOOK_PROXY_URL is for trials: anyone who knows the address can read the webhooks, and some arrive late',
  );
  const { SmeeClient } = await import('smee-client');
  const logger = { info: () => {}, error: (error: unknown) => log.warn({ err: error }, 'The webhook proxy failed') };
  const smee = new SmeeClient({ source, target, logger });
  smee.onopen = onConnected;
  lifetime.defer(() => smee.stop());
  await smee.start().catch((cause: unknown) => {
    throw new StartupError('The webhook proxy does not answer. Check WEBHOOK_PROXY_URL.', { cause });
  });
}

function oauthOf({ signIn, github: { webUrl, apiUrl }, publicUrl }: ServerConfig, log: Log): GitHubOAuth | undefined {
  const callbackUrl = publicUrl && publicUrl + SIGN_IN_CALLBACK_PATH;
  return signIn && new GitHubOAuth({ ...signIn, webUrl, apiUrl, callbackUrl }, log);
}

/** Starts the webhook receiver, the inbox's dispatcher and the API. Returns the server's origin. */
export async function startServer(
  config: ServerConfig,
  { db, databaseUrl, valkey, workflows, admission, github, log }: Connections,
  lifetime: Lifetime,
): Promise<string> {
  const deps = { db, workflows, admission, github: github.main, log };
  const metrics = new Metrics(db);
  const feed = new EventFeed(db, databaseUrl, log);
  lifetime.defer(() => feed.close());
  const dispatcher = new Dispatcher(deps, (seconds) => metrics.dispatchSeconds.observe(seconds));
  const onStored = (): void => dispatcher.wake();
  lifetime.defer(() => dispatcher.stop());

  const proxied = config.proxyUrl ? new ProxiedDeliveries() : undefined;
  const redelivery = new Redelivery({ ...deps, proxied });
  const onMissed = (): void => redelivery.checkSoon();

  const app = new Hono();
  app.use(WEBHOOK_PATH, (_, next) => next().finally(metrics.webhookSeconds.startTimer()));
  app.route('/', await webhookRoutes({ secret: config.webhookSecret, db, log, onStored, onMissed, proxied }));
  const probes = { Postgres: () => db.rows('SELECT 1'), Valkey: () => valkey.ping(), Temporal: () => workflows.ping() };
  const oauth = oauthOf(config, log);
  const access = { token: config.apiToken, publicUrl: config.publicUrl, people: oauth && new People(oauth, deps) };
  const inspection = { diffs: new Diffs(config.dataDir, checkpointStore(db)), webUrl: config.github.webUrl };
  app.route('/', apiRoutes({ ...deps, ...access, ...inspection, valkey, feed, metrics, onStored, probes }));
  app.route('/', pageRoutes(ensureInspectorBundle, log));
  app.notFound((c) => c.json(errorBody('NotFound', 'There is no such route.'), 404));
  app.onError((error, c) => {
    log.error({ err: error, path: c.req.path }, 'A request failed');
    return c.json(errorBody('InternalError', "The request failed. The server's log has the cause."), 500);
  });

  const { origin, close } = await listenAsConfigured(app, config);
  lifetime.defer(close);
  if (config.proxyUrl)
    await forwardFromProxy(
      { source: config.proxyUrl, target: `${origin}${WEBHOOK_PATH}`, onConnected: onMissed },
      log,
      lifetime,
    );
  const notifier = new Notifier({
    ...config.notifications,
    db,
    log,
    webUrl: config.github.webUrl,
    publicUrl: config.publicUrl,
  });
  lifetime.defer(() => notifier.stop());
  redelivery.start();
  lifetime.defer(() => redelivery.stop());
  log.info({ origin, handle: `@${github.main.slug}` }, 'The server is listening');
  return origin;
}
