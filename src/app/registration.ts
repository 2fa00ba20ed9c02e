import { randomBytes } from 'node:crypto';
import { type Context, Hono } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import { PullhandError } from '../domain/common/errors.ts';
import type { Finding } from '../domain/common/finding.ts';
import { errorBody, SIGN_IN_CALLBACK_PATH } from '../domain/network/http.ts';
import { convertManifest, type RegisteredApp } from '../github/app.ts';
import { type Choice, choicePage, confirmationPage, OWN_STYLES, problemPage } from './registration-pages.ts';

/** The response header with an unregistered server's id, by which the server recognises itself at its public URL. */
export const REGISTRATION_HEADER = 'x-pullhand-registration';

/** What the checks found, and what the App would be registered with. */
export interface Readiness {
  /** Undefined if the settings were read without a complaint. */
  settings: Finding | undefined;
  /** Undefined while the model is being tried. */
  model: Finding | undefined;
  address: Finding;
  hookUrl: string;
  /** Where people will open the inspector. */
  inspectorUrl: string;
  allowedOwners: string[] | undefined;
}

export interface RegistrationOptions {
  id: string;
  /** The content of `app.yml`. */
  manifest: { public?: boolean };
  webUrl: string;
  apiUrl: string;
  /** The inspector's stylesheet and icon. */
  styles: string;
  icon: string;
  /** `origin` is the address by which the page was opened. */
  readiness(origin: string): Promise<Readiness>;
  checkAgain(): void;
  stopWaiting(): void;
  onRegistered(app: RegisteredApp): Promise<void>;
}

const ORGANIZATION = /^[a-z\d][\w-]{0,99}$/i;

function originOf(c: Context): string {
  const url = new URL(c.req.url);
  const [protocol, host] = ['proto', 'host'].map((part) => c.req.header(`x-forwarded-${part}`)?.split(',')[0]?.trim());
  const forwarded = `${protocol === 'https' ? 'https:' : url.protocol}//${host || url.host}`;
  return URL.canParse(forwarded) ? new URL(forwarded).origin : url.origin;
}

function choiceOf(c: Context): Choice {
  // People paste the organization's address or its handle.
  const organization = (c.req.query('organization') ?? '')
    .trim()
    .replace(/^https?:\/\/[^/]+\/(?:orgs\/|organizations\/)?([^/?#]*).*$/i, '$1')
    .replace(/^@/, '');
  const owner = c.req.query('owner') ?? (organization ? 'organization' : undefined);
  return { owner, organization, trustsAddress: c.req.query('address') === 'reachable' };
}

/** Returns why the App cannot be registered as chosen, or undefined if it can. */
function objectionTo({ owner, organization, trustsAddress }: Choice, ready: Readiness): string | undefined {
  if (owner === 'personal' && organization)
    return 'You chose your personal account, and also named an organization. Keep one of them.';
  if (owner !== 'personal' && !ORGANIZATION.test(organization))
    return "Give the organization's name, as it appears in its GitHub URL.";
  if (organization && ready.allowedOwners && !ready.allowedOwners.includes(organization.toLowerCase()))
    return `${organization} is not in PULLHAND_ALLOWED_OWNERS, so its mentions would be ignored. Add it, and check again.`;
  if (ready.address.status === 'warning' && !trustsAddress) return 'Confirm that GitHub can reach the address.';
  return undefined;
}

/** GitHub's manifest flow: this page posts `app.yml` there, and GitHub sends back a code for the credentials. */
export function registrationRoutes(options: RegistrationOptions): Hono {
  const { manifest, webUrl, apiUrl } = options;
  const state = randomBytes(16).toString('hex');
  const app = new Hono();
  const self = ["'self'"];
  const none = ["'none'"];
  app.use(
    secureHeaders({
      contentSecurityPolicy: { defaultSrc: none, styleSrc: self, imgSrc: self, baseUri: none, frameAncestors: none },
      // GitHub is told which site sends the manifest, as it would be by default.
      referrerPolicy: 'strict-origin-when-cross-origin',
      strictTransportSecurity: false,
    }),
  );

  app.on('GET', ['/', '/probot'], async (c) => {
    const origin = originOf(c);
    const ready = await options.readiness(origin);
    const choice = choiceOf(c);
    const isPrivate = !manifest.public;
    const isReady =
      ready.settings?.status !== 'failed' &&
      [ready.model, ready.address].every((finding) => finding && finding.status !== 'failed');
    const objection = isReady && choice.owner ? objectionTo(choice, ready) : undefined;
    c.header('cache-control', 'no-store');
    if (!isReady || !choice.owner || objection)
      return c.html(choicePage({ ...ready, isReady, isPrivate, choice, objection }), objection ? 400 : 200);

    const { organization } = choice;
    const callbackUrl = `${ready.inspectorUrl}${SIGN_IN_CALLBACK_PATH}`;
    const isByPublicName = new URL(origin).host === new URL(ready.inspectorUrl).host;
    const filled = {
      url: ready.inspectorUrl,
      ...manifest,
      hook_attributes: { url: ready.hookUrl },
      // Prefer the public URL, since a proxy that terminates TLS may not send `X-Forwarded-Proto`.
      redirect_url: `${isByPublicName ? ready.inspectorUrl : origin}/probot/setup`,
      callback_urls: [callbackUrl],
    };
    const action = `${webUrl}${organization ? `/organizations/${organization}` : ''}/settings/apps/new?state=${state}`;
    const { hookUrl } = ready;
    return c.html(
      confirmationPage({ webUrl, organization, isPrivate, hookUrl, callbackUrl, action, manifest: filled }),
    );
  });

  app.post('/probot/check', (c) => {
    options.checkAgain();
    return c.redirect('/', 303);
  });

  app.post('/probot/stop', (c) => {
    options.stopWaiting();
    return c.redirect('/', 303);
  });

  // GitHub gives the credentials once, so they are kept for another try if they cannot be saved.
  let registered: RegisteredApp | undefined;
  app.get('/probot/setup', async (c) => {
    const code = c.req.query('code');
    if (!code || c.req.query('state') !== state)
      return c.html(problemPage('This link is not from the current registration.'), 400);
    registered ??= await convertManifest(apiUrl, code);
    await options.onRegistered(registered);
    return c.redirect(`${registered.url}/installations/new`);
  });

  app.get('/probot/styles.css', (c) => c.body(options.styles + OWN_STYLES, 200, { 'content-type': 'text/css' }));
  app.get('/probot/icon.svg', (c) => c.body(options.icon, 200, { 'content-type': 'image/svg+xml' }));
  app.get('/healthz', (c) => c.json({ status: 'ok' }));
  app.notFound((c) =>
    c.json(errorBody('NotRegistered', 'Pullhand has no App credentials yet. Register the App at /.'), 503, {
      [REGISTRATION_HEADER]: options.id,
    }),
  );
  app.onError((error, c) => {
    const mayPass = registered !== undefined || !(error instanceof PullhandError) || error.retryable;
    const { pathname, search } = new URL(c.req.url);
    return c.html(
      problemPage(error.message, mayPass && pathname === '/probot/setup' ? pathname + search : undefined),
      502,
    );
  });
  return app;
}
