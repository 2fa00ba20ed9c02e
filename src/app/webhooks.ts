import type { HttpBindings } from '@hono/node-server';
import { type EmitterWebhookEvent, Webhooks } from '@octokit/webhooks';
import { Hono } from 'hono';
import { type Logger, Probot } from 'probot';
import { errorBody, readAtMost, tooLarge, WEBHOOK_PATH } from '../domain/network/http.ts';
import type { Sql } from '../store/database.ts';
import { storeDeliveries } from '../store/inbox.ts';
import type { ProxiedDeliveries } from './proxied-deliveries.ts';
import { deliveriesOf } from './triggers/index.ts';

/** GitHub's maximum size for a webhook. */
const MAX_DELIVERY_BYTES = 25 * 2 ** 20;

type Served = { Bindings: HttpBindings };

interface WebhookOptions {
  secret: string;
  db: Sql;
  log: Logger;
  onStored(): void;
  /** Called when a delivery from GitHub could not be stored. */
  onMissed(): void;
  /** Set if webhooks come through `WEBHOOK_PROXY_URL`. */
  proxied?: ProxiedDeliveries;
}

function parsePayload(body: string): object | undefined {
  try {
    const payload: unknown = JSON.parse(body);
    return typeof payload === 'object' && payload ? payload : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Verifies a delivery, stores it and answers. Probot's own middleware is not used, since it answers 202 after nine
 * seconds whether or not the delivery was stored, and GitHub would then never list it as missed.
 */
export async function webhookRoutes({
  secret,
  db,
  log,
  onStored,
  onMissed,
  proxied,
}: WebhookOptions): Promise<Hono<Served>> {
  const signatures = new Webhooks({ secret });
  // Use a dummy token: nothing here calls GitHub, and with the App's key Probot would build a client for each delivery.
  const probot = await new Probot({ githubToken: 'unused', secret, log }).ready();
  probot.onAny(async (event) => {
    const deliveries = deliveriesOf(event as EmitterWebhookEvent);
    if (!deliveries.length) return;
    try {
      await storeDeliveries(db, deliveries);
    } catch (error) {
      onMissed();
      throw error;
    }
    onStored();
  });

  return new Hono<Served>().post(WEBHOOK_PATH, async (c) => {
    const id = c.req.header('x-github-delivery');
    const name = c.req.header('x-github-event');
    const signature = c.req.header('x-hub-signature-256');
    // The body is read from Node's own stream, since a web stream around it costs more than the whole handler.
    const chunks = c.env.incoming.iterator({ destroyOnReturn: false });
    const body = (await readAtMost(chunks, c.req.header('content-length'), MAX_DELIVERY_BYTES))?.toString();
    if (body === undefined) return tooLarge('A delivery may have at most 25 MB.');
    if (!body || !signature || !(await signatures.verify(body, signature))) {
      const cause = proxied
        ? "The proxy may have rewritten it, or WEBHOOK_SECRET differs from the App's. If GitHub sent it, it will be fetched from GitHub's API"
        : "If GitHub sent it, WEBHOOK_SECRET differs from the App's";
      log.warn({ deliveryId: id?.slice(0, 100) }, `A delivery's signature is wrong. ${cause}`);
      if (proxied) onMissed();
      return c.json(errorBody('BadSignature', 'The signature does not match WEBHOOK_SECRET.'), 401);
    }
    const payload = parsePayload(body);
    if (!id || !name || !payload) {
      return c.json(
        errorBody('BadRequest', 'A delivery needs X-GitHub-Delivery, X-GitHub-Event and a JSON object.'),
        400,
      );
    }
    await probot.receive({ id, name, payload } as Parameters<Probot['receive']>[0]);
    proxied?.received(id);
    return c.text('ok\n');
  });
}
