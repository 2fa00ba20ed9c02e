import { chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import getPort from 'get-port';
import { Hono } from 'hono';
import { afterAll, beforeAll, describe, expect, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Env } from '../../src/config/env.ts';
import { userFolders } from '../../src/config/paths.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { postgresUrl, startPostgres } from '../../src/embedded/postgres.ts';
import { connectServices } from '../../src/roles/connections.ts';
import { openDatabase } from '../../src/store/database.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { listen } from '../../src/system/listen.ts';
import { noProgress } from '../../src/system/progress.ts';
import { createAuthority } from '../support/certificates.ts';
import { startProxy, temporalGateway, tlsGateway } from '../support/gateways.ts';
import { pullhand } from '../support/processes.ts';
import { headOf } from '../support/scenario.ts';
import { obeyCheck, Script } from '../support/script.ts';
import { scratchFolder, shared } from '../support/shared.ts';
import { apiAt, startStandIns, testOn } from '../support/stack.ts';

const lifetime = new Lifetime();
afterAll(() => lifetime.close());
const stack = await startStandIns(lifetime);
const test = testOn(stack);

// The services' authority is not the company's, so that each setting is shown to work by itself.
const [company, services, proxy] = await Promise.all([createAuthority(), createAuthority(), startProxy(lifetime)]);
const mutual = { ...services.server, ca: services.cert, requestCert: true, rejectUnauthorized: true };
const API_KEY = 'temporal-api-key';
let secured;
let stepUrl;

/** Starts a Postgres with its own TLS, which refuses clients without a certificate. */
async function startSecuredPostgres() {
  const endpoint = { folder: scratchFolder(), port: await getPort(), password: 'secret', isDisposable: true };
  lifetime.defer((await startPostgres(endpoint, { cacheDir: userFolders().cache, progress: noProgress })).stop);
  const data = join(endpoint.folder, 'data');
  const files = {
    'server.crt': services.server.cert,
    'server.key': services.server.key,
    'root.crt': services.cert,
    'postgresql.auto.conf': "ssl = on\nssl_ca_file = 'root.crt'\n",
    'pg_hba.conf': 'hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n',
  };
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(data, name), content, { mode: 0o600 });
    chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
  }
  const db = openDatabase(postgresUrl(endpoint), SILENT);
  await db.rows('SELECT pg_reload_conf()').finally(() => db.close());
  const { certPath, keyPath } = services.client;
  return `${postgresUrl(endpoint)}?sslmode=verify-full&sslrootcert=${services.certPath}&sslcert=${certPath}&sslkey=${keyPath}`;
}

beforeAll(async () => {
  const { VALKEY_URL, TEMPORAL_ADDRESS } = shared.addresses;
  secured = {
    DATABASE_URL: await startSecuredPostgres(),
    VALKEY_URL: VALKEY_URL.replace('redis:', 'rediss:').replace(/\d+$/, await tlsGateway(VALKEY_URL, mutual, lifetime)),
    VALKEY_TLS_CA_CERT_PATH: services.certPath,
    VALKEY_TLS_CLIENT_CERT_PATH: services.client.certPath,
    VALKEY_TLS_CLIENT_KEY_PATH: services.client.keyPath,
    TEMPORAL_ADDRESS: `127.0.0.1:${await temporalGateway(TEMPORAL_ADDRESS, { ...mutual, apiKey: API_KEY }, lifetime)}`,
    TEMPORAL_API_KEY: API_KEY,
    TEMPORAL_TLS_SERVER_NAME: 'frontend.corp.test',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: services.certPath,
    TEMPORAL_TLS_CLIENT_CERT_PATH: services.client.certPath,
    TEMPORAL_TLS_CLIENT_KEY_DATA: services.client.key,
  };
  const step = await listen(new Hono().post('/', (c) => c.json({ status: 'success' })));
  lifetime.defer(step.close);
  stepUrl = step.origin.replace('127.0.0.1', 'steps.corp.test');
  stack.hub.origin = `https://github.corp.test:${await tlsGateway(stack.hub.origin, company.server, lifetime)}`;
  const modelPort = await tlsGateway(stack.settings.PULLHAND_MODEL_URL, company.server, lifetime);
  Object.assign(stack.settings, secured, {
    TEMPORAL_ADDRESS: secured.TEMPORAL_ADDRESS.replace('127.0.0.1', 'temporal.corp.test'),
    GHE_HOST: new URL(stack.hub.origin).host,
    GHE_PROTOCOL: 'https',
    PULLHAND_MODEL_URL: `https://model.corp.test:${modelPort}/v1`,
    PULLHAND_STEP_HOSTS: 'steps.corp.test',
    NODE_EXTRA_CA_CERTS: company.certPath,
    LOG_LEVEL: 'debug',
  });

  const manifest = parse(readFileSync('app.yml', 'utf8'));
  Object.assign(stack.github.apps.access, {
    permissions: manifest.default_permissions,
    events: manifest.default_events,
  });
  stack.scenarios.set('pullhand/doctor', { model: new Script({ doctor: obeyCheck }) });
});

/** The proxies are set in `.env`, where no library would look. */
function behindProxy(command, changes = {}) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, '.env'), `HTTPS_PROXY=${proxy.url}\nHTTP_PROXY=${proxy.url}\n`);
  const started = pullhand(command, { ...stack.settings, ...changes }, { cwd });
  onTestFinished(() => started.stop());
  return started;
}

async function runDoctor(changes?) {
  const { checks } = JSON.parse((await behindProxy(['doctor', '--json'], changes).done).stdout);
  return Object.fromEntries(checks.map(({ name, status, message }) => [name, `${status}: ${message}`]));
}

test('a run passes with TLS to every service, behind a proxy, on an Enterprise Server', async ({ given }) => {
  const healthPort = await getPort();
  const server = behindProxy(['server']);
  const worker = behindProxy(['worker'], { PULLHAND_WORKER_PORT: `${healthPort}` });
  const [[, origin]] = await Promise.all([server.prints(/"origin":"(.+?)"/), worker.prints(/The worker is ready/)]);
  stack.api = apiAt(origin);
  stack.hub.webhookUrl = `${origin}/api/github/webhooks`;

  const s = await given({ settings: { steps: [{ name: 'gate', phase: 'pre-agent', url: stepUrl }] } });
  await s.mention();
  expect(await s.file(headOf(await s.pull()), 'greet.sh')).toContain('Hello');
  expect([...proxy.hosts].sort()).toEqual(['github', 'model', 'steps', 'temporal'].map((name) => `${name}.corp.test`));
  expect((await fetch(`http://127.0.0.1:${healthPort}/healthz`)).status).toBe(200);

  expect(await runDoctor()).toMatchObject({
    Postgres: 'ok: it answers, over TLS',
    Valkey: 'ok: it answers, over TLS',
    Temporal: 'ok: it answers, over TLS, and a worker is polling',
    Proxy: expect.stringMatching(/^ok: HTTPS_PROXY \(127.0.0.1:\d+\)/),
    'GitHub App': expect.stringMatching(/^ok/),
    Model: expect.stringMatching(/^(ok|warning): .* made 2 calls at once, read their results/),
  });
  const logs = (await Promise.all([server.stop(), worker.stop()])).map(({ all }) => all).join();
  expect(logs).not.toMatch(new RegExp(`${API_KEY}|PRIVATE KEY|p(@|%40)ss`));
});

test('doctor finds a CA that git does not trust, a wrong key and a proxy that is down', async () => {
  const found = await runDoctor({
    GIT_SSL_CAINFO: services.certPath,
    TEMPORAL_API_KEY: 'another-key',
    HTTP_PROXY: `127.0.0.1:${await getPort()}`,
  });
  expect(found).toMatchObject({
    'GitHub App': expect.stringMatching(/^failed.*certificate.*GIT_SSL_CAINFO/),
    Temporal: expect.stringMatching(/^failed.*Bad key.*TEMPORAL_API_KEY/),
    Proxy: expect.stringMatching(/^failed.*ECONNREFUSED.*HTTP_PROXY/),
  });
});

describe('a connection that cannot be trusted is refused, with the reason', () => {
  const withUrl = (from, to) => () => ({ DATABASE_URL: secured.DATABASE_URL.replace(from, to) });
  const unset =
    (...names) =>
    () =>
      Object.fromEntries(names.map((name) => [name, '']));
  test.concurrent.for([
    [
      'Temporal, of another authority',
      () => ({ TEMPORAL_TLS_SERVER_CA_CERT_PATH: company.certPath }),
      /certificate.*TEMPORAL_TLS/,
    ],
    ['Temporal, under another name', () => ({ TEMPORAL_TLS_SERVER_NAME: 'other.test' }), /altnames.*TEMPORAL_TLS/],
    ['Postgres, of another authority', withUrl(services.certPath, company.certPath), /certificate.*DATABASE_URL/],
    ['Postgres, with no client certificate', withUrl(/&sslcert.*/, ''), /client certificate.*DATABASE_URL/],
    ['Valkey, of an unknown authority', unset('VALKEY_TLS_CA_CERT_PATH'), /certificate.*VALKEY_TLS/],
    [
      'Valkey, with no client certificate',
      unset('VALKEY_TLS_CLIENT_CERT_PATH', 'VALKEY_TLS_CLIENT_KEY_PATH'),
      /certificate required.*VALKEY_TLS/,
    ],
  ])('%s', async ([, changes, reason], { expect }) => {
    const env = new Env({ ...secured, ...changes() });
    await expect(connectServices(env, SILENT, lifetime)).rejects.toThrow(reason);
  });
});
