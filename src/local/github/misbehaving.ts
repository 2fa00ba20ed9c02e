import type { HttpBindings } from '@hono/node-server';
import type { Context, MiddlewareHandler } from 'hono';
import type { Apps } from './apps.ts';
import type { Hub } from './hub.ts';
import type { Occasional } from './quirks.ts';
import { forbid, refuse } from './refusal.ts';

const LAG_MESSAGES = { 401: 'Bad credentials', 403: 'Resource not accessible by integration', 404: 'Not Found' };

function takeTurn(quirk: Occasional | undefined, line: string): boolean {
  if (!quirk || quirk.times <= 0 || !quirk.on.test(line)) return false;
  quirk.times--;
  return true;
}

export function hangUp(c: Context): void {
  (c.env as HttpBindings).incoming.socket.destroy();
}

/** Returns the response with the first half of its body, and then ends the connection. */
export async function cutOff(c: Context, response: Response): Promise<Response> {
  const bytes = new Uint8Array(await response.arrayBuffer());
  const headers = new Headers(response.headers);
  headers.set('content-length', String(bytes.length));
  const body = new ReadableStream({
    start(controller) {
      controller.enqueue(bytes.subarray(0, bytes.length >> 1));
      // The pause lets the headers reach the client, which would otherwise see a failed request.
      setTimeout(() => hangUp(c), 50);
    },
  });
  return new Response(body, { status: response.status, headers });
}

/** Applies the quirks that affect every request of an installation. The routes apply the others. */
export function withQuirks(hub: Hub, apps: Apps): MiddlewareHandler {
  return async (c, next) => {
    const grant = apps.grantOf(c.req.header('authorization'));
    const quirks = hub.quirksOf(grant.repo);
    const line = `${c.req.method} ${decodeURIComponent(c.req.path).replace(/^\/api\/v3\/repos\/[^/]+\/[^/]+/, '')}`;
    grant.firstUsedAt ??= Date.now();
    const { ms = 0, status = 401, on = /^/ } = quirks.tokenLag ?? {};
    if (Date.now() - grant.firstUsedAt < ms && on.test(line)) refuse(status, LAG_MESSAGES[status]);
    if (grant.forbidden?.test(line) || quirks.forbidden?.test(line)) forbid();
    if (takeTurn(quirks.tooQuick, line)) refuse(422, 'Validation Failed', 'was submitted too quickly');
    await next();
    if (quirks.isDeprecated) c.res.headers.set('deprecation', 'Tue, 10 Mar 2026 00:00:00 GMT');
    if (takeTurn(quirks.cutOff, line)) c.res = await cutOff(c, c.res);
  };
}
