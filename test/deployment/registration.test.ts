import { once } from 'node:events';
import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Hono } from 'hono';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { registrationRoutes } from '../../src/app/registration.ts';
import { Env } from '../../src/config/env.ts';
import { readManifest } from '../../src/config/manifest.ts';
import { isOutOfReach } from '../../src/domain/network/reachability.ts';
import { appChecks } from '../../src/roles/doctor-app.ts';
import { failureOf } from '../../src/roles/model-check.ts';
import { RegistrationChecks } from '../../src/roles/registration-checks.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { listen } from '../../src/system/listen.ts';
import { noProgress } from '../../src/system/progress.ts';
import { flawsOf } from '../inspector/browsing.ts';
import { launchChromium } from '../support/chromium.ts';
import { checkingRequests } from '../support/github-spec.ts';
import { pullhand } from '../support/processes.ts';
import { obeyCheck, Script } from '../support/script.ts';
import { scratchFolder, unusedPort } from '../support/shared.ts';
import { startStandIns } from '../support/stack.ts';

const lifetime = new Lifetime();
afterAll(() => lifetime.close());
const { settings, github, scenarios } = await startStandIns(lifetime);
const model = new Script({ doctor: obeyCheck });
scenarios.set('pullhand/doctor', { model });

/** The part of GitHub that registers an App and tells its settings. */
const held = { registrations: [], hook: undefined, deliveries: [], outages: 0 };
const { default_permissions: permissions, default_events: events } = readManifest();
const app = {
  slug: 'helper',
  client_id: 'Iv1.made',
  owner: { login: 'acme', type: 'Organization' },
  permissions,
  events,
};
const registrar = await listen(
  new Hono()
    .use(
      '/api/*',
      checkingRequests(lifetime, (_, next) => next()),
    )
    .on('POST', ['/settings/apps/new', '/organizations/:name/settings/apps/new'], async (c) => {
      const manifest = JSON.parse((await c.req.parseBody()).manifest);
      held.registrations.push({ path: c.req.path, manifest });
      held.hook = { url: manifest.hook_attributes.url, content_type: 'json' };
      return c.redirect(`${manifest.redirect_url}?code=the-code&state=${c.req.query('state')}`);
    })
    .post('/api/v3/app-manifests/the-code/conversions', (c) => {
      if (held.outages-- > 0) return c.json({ message: 'Unavailable' }, 503);
      const secrets = { pem: github.app.privateKey, webhook_secret: 'made-by-github', client_secret: 'for-sign-in' };
      return c.json({ ...app, ...secrets, id: github.app.id, html_url: `${registrar.origin}/apps/helper` }, 201);
    })
    .get('/apps/helper/installations/new', (c) => c.text('Install it'))
    .get('/api/v3/app', (c) => c.json(app))
    .get('/api/v3/app/installations', (c) => c.json([{ id: 1, account: { login: 'acme' }, permissions }]))
    .get('/api/v3/app/hook/config', (c) => (held.hook ? c.json(held.hook) : c.json({ message: 'Not Found' }, 404)))
    .get('/api/v3/app/hook/deliveries', (c) => c.json(held.deliveries))
    .get('/channel', (c) => c.body('event: ready\n\n', 200, { 'content-type': 'text/event-stream' }))
    .post('/moved/api/github/webhooks', (c) => c.redirect('/', 308)),
);
lifetime.defer(registrar.close);

const port = await unusedPort();
const origin = `http://127.0.0.1:${port}`;
const elsewhere = `http://127.0.0.1:${await unusedPort()}`;
const cwd = scratchFolder();
const file = join(cwd, '.env');
const { APP_ID, PRIVATE_KEY, WEBHOOK_SECRET, PULLHAND_MODEL, GITHUB_CLIENT_ID, GITHUB_CLIENT_SECRET, ...rest } =
  settings;
const unregistered = { ...rest, GHE_HOST: new URL(registrar.origin).host, PORT: String(port), LOG_LEVEL: 'info' };

test('start checks the model and the address, registers the App for the account that was chosen, and serves it', async () => {
  writeFileSync(file, `PULLHAND_MODLE=${PULLHAND_MODEL}\nPULLHAND_PUBLIC_URL=${elsewhere}\n`);
  const command = pullhand(['start'], unregistered, { cwd });
  lifetime.defer(() => command.stop());
  const [browser] = await Promise.all([launchChromium(), command.prints(/Register the GitHub App at/)]);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(90_000);
  const press = (name) => page.getByRole('button', { name }).click();
  const shows = (text) => page.getByText(text).waitFor();

  await page.goto(`${origin}/?organization=acme`);
  await shows(/PULLHAND_MODEL is not set/);
  await shows(/Did you mean PULLHAND_MODEL\?/);
  await shows(/cannot be reached from this machine.*ECONNREFUSED/);
  expect(await page.getByRole('button').allTextContents()).toEqual(['Check again', 'Continue']);
  expect(await flawsOf(page)).toEqual([]);

  writeFileSync(file, `PULLHAND_MODEL=${PULLHAND_MODEL}\nPULLHAND_PUBLIC_URL=${elsewhere}\n`);
  await press('Check again');
  await shows(/made 2 calls at once, read their results/);
  expect((await fetch(`${origin}/?organization=acme`)).status).toBe(400);
  expect((await fetch(`${origin}/?organization=acme&address=reachable`)).status).toBe(200);
  const calls = model.requests.length;
  await press('Check again');
  await shows(/made 2 calls at once, read their results/);
  expect(model.requests).toHaveLength(calls);

  writeFileSync(file, `PULLHAND_MODEL=${PULLHAND_MODEL}\nPULLHAND_PUBLIC_URL=${origin}\nPULLHAND_ALLOWED_OWNERS=acme`);
  await press('Check again');
  await shows(/leads to this server/);
  await page.getByLabel("The organization's name").fill('other');
  await press('Continue');
  expect(page.url()).toBe(`${origin}/`);
  await page.getByLabel("My personal account's").check();
  await press('Continue');
  await shows(/personal account, and also named an organization/);
  expect(await flawsOf(page)).toEqual([]);
  await page.getByLabel("An organization's").check();
  await press('Continue');
  await shows(/other is not in PULLHAND_ALLOWED_OWNERS/);
  await page.getByLabel("The organization's name").fill('https://github.example/acme/');
  await press('Continue');
  await shows(/installed only on repositories of acme/);
  expect(await flawsOf(page)).toEqual([]);
  expect(await page.evaluate(() => getComputedStyle(document.querySelector('.card')).borderRadius)).toBe('8px');
  expect(await (await fetch(`${origin}/?owner=personal`)).text()).toMatch(/action="[^"]*\d\/settings\/apps\/new\?/);
  expect((await fetch(`${origin}/probot/setup?code=the-code&state=forged`)).status).toBe(400);

  expect(held.registrations).toEqual([]);
  held.outages = Number.POSITIVE_INFINITY;
  await press('Register for acme');
  await shows(/can be fetched for an hour/);
  expect(await flawsOf(page)).toEqual([]);
  held.outages = 0;
  await page.getByRole('link', { name: 'Try again' }).click();
  await shows('Install it');
  expect(held.registrations).toEqual([
    {
      path: '/organizations/acme/settings/apps/new',
      manifest: expect.objectContaining({
        public: false,
        hook_attributes: { url: `${origin}/api/github/webhooks` },
        callback_urls: [`${origin}/auth/github/callback`],
        default_permissions: expect.objectContaining({ contents: 'write' }),
      }),
    },
  ]);
  expect(Object.keys(permissions).join()).not.toMatch(/administration|workflows|secrets/);
  expect([readFileSync(file, 'utf8'), statSync(file).mode & 0o777]).toEqual([
    expect.stringMatching(/=acme\nAPP_ID=[\s\S]*GITHUB_CLIENT_ID="Iv1.made"\nGITHUB_CLIENT_SECRET="for-sign-in"\n$/),
    0o600,
  ]);
  await command.prints(/installed only on acme's repositories[\s\S]*The server is listening/);
  expect((await fetch(`${origin}/readyz`)).status).toBe(200);
});

test.for([
  ['http://localhost:3000', 'https://github.com', true],
  ['http://192.168.1.5', 'https://github.com', true],
  ['http://[::1]', 'https://acme.ghe.com', true],
  ['https://box.local', 'https://github.com', true],
  ['https://box', 'https://github.com', true],
  ['https://pullhand.example.com', 'https://github.com', false],
  ['http://192.168.1.5', 'https://github.corp.test', false],
  ['http://127.0.0.1', 'https://github.corp.test', true],
])('%s is out of the reach of %s: %s', ([address, gitHub, expected]) => {
  expect(isOutOfReach(address, gitHub)).toBe(expected);
});

test.for([
  [{}, 'http://localhost:3000', /^failed: GitHub cannot reach/],
  [{}, 'https://hooks.example', /^ok: .* https:\/\/hooks.example\/api\/github\/webhooks https:\/\/hooks.example$/],
  [
    { PULLHAND_PUBLIC_URL: 'http://box' },
    'https://hooks.example',
    /hooks.example\/api\/github\/webhooks http:\/\/box$/,
  ],
  [{ PULLHAND_PUBLIC_URL: 'http://box/path' }, 'https://hooks.example', /^failed: PULLHAND_PUBLIC_URL is wrong/],
  [
    { WEBHOOK_PROXY_URL: `${registrar.origin}/channel` },
    'http://localhost:3000',
    /^ok.*channel http:\/\/localhost:3000$/,
  ],
  [{ WEBHOOK_PROXY_URL: `${registrar.origin}/absent` }, 'http://localhost:3000', /^failed: .*404/],
])("the App's addresses follow from the settings and the page's own, case %#", async ([values, opened, expected]) => {
  const checks = new RegistrationChecks(new Env(values), noProgress, new AbortController().signal);
  const { address, hookUrl, inspectorUrl } = await checks.readiness(opened);
  expect(`${address.status}: ${address.message} ${hookUrl} ${inspectorUrl}`).toMatch(expected);
});

test('checking again shows the warnings of .env, and a new GHE_HOST stops registration', async () => {
  const own = join(scratchFolder(), '.env');
  const load = Env.load;
  vi.spyOn(Env, 'load').mockImplementation(() => load(own));
  const terminal = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const checks = new RegistrationChecks(Env.load(), noProgress, AbortSignal.abort());
  const routes = registrationRoutes({
    manifest: {},
    webUrl: 'https://github.com',
    checkAgain: () => checks.checkAgain(),
    readiness: async (opened) => ({ ...(await checks.readiness(opened)), model: { status: 'ok', message: '' } }),
  });
  const page = async (query = '') => (await routes.request(`https://hooks.example/${query}`)).text();
  async function checkAgain(content) {
    writeFileSync(own, content);
    await routes.request('/probot/check', { method: 'POST' });
  }

  await checkAgain('PULLHAND_ALOWED_OWNERS=acme\n');
  expect(await page()).toMatch(/line 1: .*Did you mean PULLHAND_ALLOWED_OWNERS\?[\s\S]*Check again/);
  expect(terminal.mock.calls).toEqual([[expect.stringContaining('Did you mean PULLHAND_ALLOWED_OWNERS?')]]);
  await checkAgain('GHE_HOST=github.corp.test\n');
  expect(await page('?owner=personal')).toMatch(/github.corp.test.*Restart Pullhand/);
  expect(await page('?owner=personal')).not.toContain('settings/apps/new');
  for (const name of [
    'PULLHAND_RETENTION_DAYS',
    'PULLHAND_SANDBOX',
    'PULLHAND_REGISTRY_DOWNLOADS',
    'LOG_LEVEL',
    'PULLHAND_NOTIFY_URLS',
  ]) {
    await checkAgain(`${name}=soon\n`);
    expect(await page('?owner=personal')).toMatch(new RegExp(`Failed[\\s\\S]*${name} is wrong`));
  }
  await checkAgain('');
  expect(await page('?owner=personal')).toContain('created on</dt><dd><code>github.com<');
});

test('a person can stop waiting for a model that hangs, and check again', async () => {
  const hanging = await listen(new Hono().all('*', (c) => once(c.req.raw.signal, 'abort').then(() => c.body(null))));
  onTestFinished(hanging.close);
  const env = new Env({ ...unregistered, PULLHAND_MODEL, PULLHAND_MODEL_URL: hanging.origin });
  const checks = new RegistrationChecks(env, noProgress, new AbortController().signal);
  const routes = registrationRoutes({
    manifest: {},
    stopWaiting: () => checks.stopWaiting(),
    readiness: (opened) => checks.readiness(opened),
  });
  const page = async () => (await routes.request('/')).text();
  checks.tryModel();
  expect(await page()).toContain('action="/probot/stop"');
  await routes.request('/probot/stop', { method: 'POST' });
  expect(await page()).toMatch(/stopped before the model answered[\s\S]*Check again/);
});

describe('doctor', () => {
  async function examine(name, changes = {}) {
    const env = new Env({ ...unregistered, ...Env.load(file).values, ...changes });
    const { status, message } = await appChecks(env)[name]().catch(failureOf);
    return `${status}: ${message}`;
  }

  test('passes the App that was just registered, and says to run start where there is none', async () => {
    const run = async (values, options?) => {
      const { checks } = JSON.parse((await pullhand(['doctor', '--json'], values, options).done).stdout);
      return Object.fromEntries(checks.map(({ name, status, message }) => [name, `${status}: ${message}`]));
    };
    appendFileSync(file, 'PULLHAND_MAX_BUDGET=5\n');
    const [after, before] = await Promise.all([run(unregistered, { cwd }), run(unregistered)]);
    expect(after).toMatchObject({
      'GitHub App': expect.stringMatching(/^ok/),
      Webhook: `ok: GitHub sends to ${origin}/api/github/webhooks, where a server accepts WEBHOOK_SECRET`,
      Deliveries: expect.stringMatching(/^ok/),
      'Sign-in': expect.stringMatching(/^ok/),
      Settings: expect.stringMatching(/^warning: .env, line 9: .*PULLHAND_MAX_BUDGET_USD\?$/),
    });
    expect(before['GitHub App']).toMatch(/^failed: No App is registered yet. Run `pullhand start`/);
    expect([before.Settings, before.Webhook]).toEqual([expect.stringMatching(/^ok/), undefined]);
  });

  test('fails on a setting that no other check reads', async () => {
    const { stdout } = await pullhand(['doctor', '--json'], { ...unregistered, LOG_LEVEL: 'loud' }).done;
    expect(JSON.parse(stdout).checks).toContainEqual({
      name: 'Settings',
      status: 'failed',
      message: expect.stringContaining('LOG_LEVEL'),
    });
  });

  const PATH = '/api/github/webhooks';
  test.for([
    [undefined, {}, /^failed: The App has no webhook.*organizations\/acme\/settings\/apps\/helper/],
    [{ url: origin + PATH, content_type: 'form' }, {}, /^failed: GitHub sends webhooks as form data/],
    [{ url: origin + PATH }, { WEBHOOK_SECRET: 'another' }, /^failed: .*has a different WEBHOOK_SECRET/],
    [{ url: `${origin}/?token=hidden` }, {}, /^failed: (?!.*hidden).*not Pullhand's path/],
    [{ url: `${registrar.origin}/moved${PATH}` }, {}, /^warning: .*308, and GitHub does not follow redirects/],
    [{ url: `${elsewhere}${PATH}` }, {}, /^warning: .*cannot be reached from this machine.*Start the server/],
    [{ url: `${registrar.origin}/channel` }, { WEBHOOK_PROXY_URL: `${registrar.origin}/channel` }, /^ok/],
    [{ url: origin + PATH }, { WEBHOOK_PROXY_URL: `${registrar.origin}/channel` }, /^warning: .*not to the channel/],
  ])("checks the webhook's URL, case %#", async ([hook, changes, expected]) => {
    held.hook = hook;
    expect(await examine('Webhook', changes)).toMatch(expected);
  });

  test.for([
    [['b 200', 'a 200', 'a 502'], /^ok: the last 2 arrived/],
    [['b 401', 'b 401', 'a 200'], /^warning: 1 of the last 2 did not arrive.*\(401\).*WEBHOOK_SECRET differs/],
    [['a 0'], /^warning: .*\(timed out\).*cannot reach it/],
    [['b 200', 'a 502'], /^warning: .*Later ones arrived/],
  ])('reads the recent deliveries %j', async ([attempts, expected]) => {
    held.deliveries = attempts
      .map((attempt) => attempt.split(' '))
      .map(([guid, code], id) => ({
        ...{ id, guid, event: 'issue_comment', delivered_at: '2020-01-01T00:00:00Z' },
        ...{ status_code: Number(code), status: code === '0' ? 'timed out' : '' },
      }));
    expect(await examine('Deliveries')).toMatch(expected);
  });

  test('tells an App from an earlier release what to add for sign-in', async () => {
    held.hook = { url: `${origin}${PATH}` };
    const earlier = { GITHUB_CLIENT_ID: '', GITHUB_CLIENT_SECRET: '', PULLHAND_PUBLIC_URL: '' };
    expect(await examine('Sign-in', earlier)).toBe(
      `warning: Only the API token opens the inspector. To let people sign in with GitHub, open ${registrar.origin}/organizations/acme/settings/apps/helper, add the callback URL ${origin}/auth/github/callback, generate a client secret and set GITHUB_CLIENT_SECRET to it, and set GITHUB_CLIENT_ID to Iv1.made.`,
    );
    expect(await examine('Sign-in', { GITHUB_CLIENT_ID: 'Iv1.other' })).toMatch(/^failed: .*Set it to Iv1.made/);
    expect(await examine('GitHub App', { PULLHAND_ALLOWED_OWNERS: 'other' })).toMatch(/^warning: .*mention is ignored/);
  });
});
