import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { strToU8, zipSync } from 'fflate';
import { Server as ProxyServer } from 'proxy-chain';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readPrivateDependencies } from '../../src/config/private-dependencies.ts';
import { registriesFor } from '../../src/domain/network/private-registries.ts';
import { writeAuthorityCertificate } from '../../src/sandbox/relay/authority.ts';
import { createAuthority } from '../support/certificates.ts';
import { bubblewrap, NO_HOSTS, runIn } from '../support/sandboxes.ts';
import { scratchFolder } from '../support/shared.ts';

const TOKEN = 'token-5f1c9a77e2';
const BASIC = `Basic ${Buffer.from('reader:pass wörd').toString('base64')}`;

async function packTarball() {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), '{"name":"@acme/lib","version":"1.0.0"}');
  writeFileSync(join(cwd, 'index.js'), 'console.log("from npm")');
  await execa('tar', ['-czf', 'lib.tgz', '--transform=s,^,package/,', 'package.json', 'index.js'], { cwd });
  return readFileSync(join(cwd, 'lib.tgz'));
}

const tarball = await packTarball();
const wheel = zipSync({
  'lib.py': strToU8('print("from pip")'),
  'lib-1.0.dist-info/METADATA': strToU8('Metadata-Version: 2.1\nName: lib\nVersion: 1.0\n'),
  'lib-1.0.dist-info/WHEEL': strToU8('Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n'),
  'lib-1.0.dist-info/RECORD': strToU8(''),
});

let requests = [];
beforeEach(() => {
  requests = [];
});

function serve(request, response) {
  const { method, url, headers } = request;
  const { authorization } = headers;
  requests.push({ method, url, authorization, headers });
  const send = (body, more = {}, status = 200) => response.writeHead(status, more).end(body);
  if (url.startsWith('/open')) return send('open');
  if (authorization !== (url.startsWith('/pypi/') ? BASIC : `Bearer ${TOKEN}`)) return send('', {}, 401);
  const dist = {
    tarball: `${request.socket.encrypted ? 'https' : 'http'}://${headers.host}/npm/@acme/lib/-/lib-1.0.0.tgz`,
    integrity: `sha512-${createHash('sha512').update(tarball).digest('base64')}`,
  };
  const versions = { '1.0.0': { name: '@acme/lib', version: '1.0.0', dist } };
  const routes = {
    '/npm/@acme%2flib': () => send(JSON.stringify({ name: '@acme/lib', 'dist-tags': { latest: '1.0.0' }, versions })),
    '/npm/@acme/lib/-/lib-1.0.0.tgz': () => send(tarball),
    '/npm/moved': () => send('', { location: '/open/file' }, 302),
    '/npm/echo': () => send(`got ${authorization}`, { 'x-got': authorization, 'set-cookie': 'session=1' }),
    '/npm/zipped': () => send(gzipSync(`got ${authorization}`), { 'content-encoding': 'gzip' }),
    '/npm/cut': () => response.writeHead(200).write('x'.repeat(100), () => response.destroy()),
    '/pypi/simple/lib/': () =>
      send('<a href="../../lib-1.0-py3-none-any.whl">lib</a>', { 'content-type': 'text/html' }),
    '/pypi/lib-1.0-py3-none-any.whl': () => send(wheel),
  };
  return routes[url] ? routes[url]() : send('', {}, 404);
}

async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  return server.address().port;
}

const authority = await createAuthority();
const tlsPort = await portOf(createTlsServer(authority.server, serve));
const secure = `https://127.0.0.1:${tlsPort}`;
const plain = `http://127.0.0.1:${await portOf(createServer(serve))}`;
const named = `https://packages.corp.test:${tlsPort}`;

const file = join(scratchFolder(), 'registries.json');
const common = { repositories: ['acme/*'], ca: authority.certPath };
const entries = [
  ...[secure, plain, named].map((origin) => ({ ...common, url: `${origin}/npm`, token: TOKEN })),
  { ...common, url: `${secure}/pypi/`, username: 'reader', password: 'pass wörd' },
  { ...common, url: `${secure}/stale/`, token: 'expired' },
  { url: `${secure}/npm`, repositories: ['untrusting/app'], token: TOKEN },
];
writeFileSync(file, JSON.stringify({ registries: entries }));
const config = readPrivateDependencies(new Env({ PULLHAND_REGISTRIES_CONFIG: file }));

const pem = await writeAuthorityCertificate(scratchFolder());
const trust = ['CURL_CA_BUNDLE', 'npm_config_cafile', 'PIP_CERT', 'REQUESTS_CA_BUNDLE'].map((name) => [name, pem]);
// These registries are on loopback, for which a sandbox normally bypasses its proxy.
const toolchain = { folders: [pem], path: [], env: { ...Object.fromEntries(trust), no_proxy: '', NO_PROXY: '' } };
const sandbox = await bubblewrap({ env: process.env });

function run(script, { repository = 'acme/app', policy = {}, inside = sandbox } = {}) {
  const hosts = { ...NO_HOSTS, ...policy, registries: registriesFor(config, repository) };
  return runIn(inside, script, { hosts, toolchain });
}

const STATUS = `curl -s -o /dev/null -w '%{http_code} '`;

test.for([secure, plain])(
  'npm installs from %s, and neither the relay nor the token is left behind',
  async (origin) => {
    const { output, mounts } = await run(`echo '{}' >package.json; echo '@acme:registry=${origin}/npm/' >.npmrc
    npm install --loglevel=error --fetch-retries=0 @acme/lib && node -r @acme/lib -e '' && env >/tmp/env`);
    expect(output).toMatch(/from npm$/);
    const lock = JSON.parse(readFileSync(join(mounts.files, 'package-lock.json'), 'utf8'));
    expect(lock.packages['node_modules/@acme/lib'].resolved).toBe(`${origin}/npm/@acme/lib/-/lib-1.0.0.tgz`);
    const found = await execa('grep', ['-rlE', `${TOKEN}|PRIVATE KEY`, pem, ...Object.values(mounts)], {
      reject: false,
    });
    expect(found).toMatchObject({ exitCode: 1, stdout: '' });
  },
);

test('pip installs with a user and a password', async () => {
  const { output } = await run(
    `python3 -m pip install -q --index-url ${secure}/pypi/simple --target . lib; python3 lib.py`,
  );
  expect(output).toMatch(/from pip$/);
});

test.for([secure, plain])('writes to %s are refused', async (origin) => {
  const { output } = await run(`${STATUS} -X PUT -d x ${origin}/npm/lib; ${STATUS} -d x ${origin}/open`);
  expect(output.split('\n')).toEqual([
    '403 403',
    `The sandbox refused a PUT to ${origin}/npm/, since a private registry is read-only.`,
    'The sandbox refused a connection to 127.0.0.1. See the setting.',
  ]);
  expect(requests).toEqual([]);
});

test('the rest of a host that the policy allows stays open to any method, without the credential', async () => {
  const policy = { allowed: ['127.0.0.1'], operator: ['127.0.0.1'] };
  expect((await run(`curl -s -d x ${secure}/open`, { policy })).output).toBe('open');
  expect(requests).toMatchObject([{ method: 'POST', authorization: undefined }]);
});

test('a public registry allows reads only, gets no token, and refuses Go modules from unknown hosts', async () => {
  const host = new URL(plain).host;
  const policy = { downloads: { hosts: [host], moduleHosts: [] }, operator: [host] };
  const script = `${STATUS} -H 'authorization: Bearer own' ${plain}/open; ${STATUS} -d x ${plain}/open; ${STATUS} ${plain}/open/a.example/@v/list`;
  const { output } = await run(script, { repository: 'other/app', policy });
  expect(output).toMatch(/^200 403 403\n.*allows only downloads\.\n.*Go module from a\.example/);
  expect(requests).toMatchObject([{ method: 'GET', url: '/open', authorization: undefined }]);
});

test('a failed DNS lookup is a temporary error, not a refusal', async () => {
  const { output } = await run(`${STATUS} http://nowhere.invalid/`, { policy: { allowed: ['nowhere.invalid'] } });
  expect(output).toBe('503\nThe sandbox could not resolve nowhere.invalid.');
});

test('another repository cannot reach the registry', async () => {
  const { output } = await run(`${STATUS} ${secure}/npm/echo; ${STATUS} ${plain}/npm/echo`, {
    repository: 'other/app',
  });
  expect(output).toBe('000 403\nThe sandbox refused a connection to 127.0.0.1. See the setting.');
  expect(requests).toEqual([]);
});

test('a path or a redirect that leaves the prefix gets no credential', async () => {
  const paths = ['npm/../open', 'npm/%2e%2e/open', 'npm/..%2fopen', 'npm/..\\;/open', 'npm-other/lib'];
  await run(`${paths.map((path) => `curl -s --path-as-is ${secure}/${path};`).join('')} curl -sL ${secure}/npm/moved`);
  expect(requests).toHaveLength(paths.length + 2);
  expect(requests.filter(({ authorization }) => authorization).map(({ url }) => url)).toEqual(['/npm/moved']);
});

test("the response never contains the credential, and the sandbox's headers cannot redirect the request", async () => {
  const headers = ['Host: other.test', 'Authorization: mine', 'X-HTTP-Method-Override: PUT', 'Range: bytes=0-5'];
  const { output } = await run(`curl -si ${headers.map((header) => `-H '${header}'`).join(' ')} ${secure}/npm/echo
    curl -s --compressed ${secure}/npm/zipped; curl -sfI ${secure}/npm/zipped >/dev/null && echo ' head'`);
  expect(output).toMatch(/got \*{23}got \*{23} head$/);
  expect(output).not.toMatch(/x-got|cookie/i);
  expect(requests[0].headers.host).toBe(new URL(secure).host);
  expect(Object.keys(requests[0].headers)).not.toEqual(
    expect.arrayContaining([expect.stringMatching(/range|override/)]),
  );
});

test('a refused credential, an untrusted certificate and a broken download are each reported', async () => {
  expect((await run(`curl -s ${secure}/stale/lib`)).output).toContain(
    'rejected the configured credential with status 401',
  );
  expect((await run(`curl -s ${secure}/npm/cut`)).exitCode).not.toBe(0);
  requests = [];
  const { output } = await run(`${STATUS} ${secure}/npm/echo`, { repository: 'untrusting/app' });
  expect(output).toMatch(/^502\nThe worker could not read from .*certificate/);
  expect(requests).toEqual([]);
});

test('a token that a registry echoes is masked in live output as in stored output', async () => {
  const live = [];
  const hosts = { ...NO_HOSTS, registries: registriesFor(config, 'acme/app') };
  const tee = (chunk) => live.push(chunk);
  const { output } = await runIn(sandbox, `curl -s ${secure}/npm/echo`, { hosts, toolchain, tee });
  expect(output).toMatch(/^got \*+$/);
  expect(live.join('')).toBe(output);
});

test("the relay goes through the operator's proxy", async () => {
  const dnsLookup = (_, { all }, done) =>
    all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
  const prepareRequestFunction = ({ password }) => ({ requestAuthentication: password !== 'hunter2', dnsLookup });
  const upstream = new ProxyServer({ host: '127.0.0.1', port: 0, prepareRequestFunction });
  await upstream.listen();
  const proxies = { https: `http://me:hunter2@127.0.0.1:${upstream.port}`, http: undefined, direct: [] };
  const { output } = await run(`${STATUS} ${named}/npm/echo`, { inside: await bubblewrap({ proxies }) });
  await upstream.close(true);
  expect(output).toBe('200');
});
