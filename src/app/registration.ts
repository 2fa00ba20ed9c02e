import { randomBytes } from 'node:crypto';
import { Hono } from 'hono';
import { html } from 'hono/html';
import { errorBody, WEBHOOK_PATH } from '../domain/network/http.ts';
import { convertManifest, type RegisteredApp } from '../github/app.ts';

export interface RegistrationOptions {
  /** The content of `app.yml`. */
  manifest: object;
  webUrl: string;
  apiUrl: string;
  proxyUrl: string | undefined;
  onRegistered(app: RegisteredApp): Promise<void>;
}

const STYLE = 'font:16px/1.5 system-ui;max-width:38rem;margin:3rem auto;padding:0 1rem;color-scheme:light dark';
const ORGANIZATION = /^[a-z\d][\w-]{0,99}$/i;

/** GitHub's manifest flow: this page posts `app.yml` there, and GitHub sends back a code for the credentials. */
export function registrationRoutes({ manifest, webUrl, apiUrl, proxyUrl, onRegistered }: RegistrationOptions): Hono {
  const state = randomBytes(16).toString('hex');
  const app = new Hono();

  app.on('GET', ['/', '/probot'], (c) => {
    const url = new URL(c.req.url);
    const origin = `${c.req.header('x-forwarded-proto') === 'https' ? 'https:' : url.protocol}//${url.host}`;
    const organization = ORGANIZATION.exec(c.req.query('organization') ?? '')?.[0];
    const hookUrl = proxyUrl ?? `${origin}${WEBHOOK_PATH}`;
    const filled = {
      url: origin,
      ...manifest,
      hook_attributes: { url: hookUrl },
      redirect_url: `${origin}/probot/setup`,
    };
    const isUnreachable = !proxyUrl && /^(localhost|127\.|\[::1\])/.test(url.hostname);
    return c.html(html`<!doctype html>
<html lang="en" style="${STYLE}">
<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Register Pullhand</title>
<h1>Register Pullhand</h1>
<p>This creates a GitHub App of your own, and saves its credentials in <code>.env</code> on this machine.
GitHub will send its webhooks to <code>${hookUrl}</code>.</p>
${isUnreachable ? html`<p><strong>GitHub cannot reach that address.</strong> Open this page by the server's public name, or set <code>WEBHOOK_PROXY_URL</code> to a smee.io channel and start again.</p>` : ''}
${proxyUrl ? html`<p>A smee.io channel is for trials: anyone who knows its address can read these webhooks.</p>` : ''}
<form><p><label>Organization (empty for your own account): <input name="organization" value="${organization ?? ''}"></label> <button>Choose</button></form>
<form method="post" action="${webUrl}${organization ? `/organizations/${organization}` : ''}/settings/apps/new?state=${state}">
<input type="hidden" name="manifest" value="${JSON.stringify(filled)}">
<p><button>Register the GitHub App for ${organization ?? 'my account'}</button>
</form>
</html>`);
  });

  app.get('/probot/setup', async (c) => {
    const code = c.req.query('code');
    if (!code || c.req.query('state') !== state)
      return c.json(errorBody('BadRequest', 'This link is not from the current registration. Begin again at /.'), 400);
    const registered = await convertManifest(apiUrl, code);
    await onRegistered(registered);
    return c.redirect(`${registered.url}/installations/new`);
  });

  app.get('/healthz', (c) => c.json({ status: 'ok' }));
  app.notFound((c) =>
    c.json(errorBody('NotRegistered', 'Pullhand has no App credentials yet. Register the App at /.'), 503),
  );
  app.onError((error, c) => c.json(errorBody('RegistrationFailed', `${error.message} Begin again at /.`), 502));
  return app;
}
