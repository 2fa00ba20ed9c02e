import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readGitHubUrls } from '../../src/config/github.ts';
import { readProxies } from '../../src/config/proxies.ts';
import { readTemporalAccess, readValkeyTls, refuseAccessWithoutAddress } from '../../src/config/service-access.ts';
import { proxyFor } from '../../src/domain/network/proxies.ts';
import { NO_ADDRESSES } from '../../src/roles/embedded.ts';
import { createAuthority } from '../support/certificates.ts';
import { scratchFolder } from '../support/shared.ts';

const { client, server, ...authority } = await createAuthority();
const temporalBy = (values) => readTemporalAccess(new Env(values), 'temporal.test:7233');

test.for([
  ['', 'https://git.corp.test', 'http://secure:1'],
  ['', 'http://git.corp.test', 'http://plain:2'],
  ['', 'http://localhost:3000', undefined],
  ['', 'http://127.0.0.2', undefined],
  ['', 'http://[::1]:3000', undefined],
  ['*', 'https://git.corp.test', undefined],
  ['other, Corp.Test', 'https://git.corp.test', undefined],
  ['.corp.test', 'https://corp.test', undefined],
  ['*.corp.test', 'https://git.corp.test.', undefined],
  ['corp.test', 'https://notcorp.test', 'http://secure:1'],
  ['corp.test:443', 'https://corp.test', undefined],
  ['corp.test:8443', 'https://corp.test', 'http://secure:1'],
  ['192.0.2.0/25', 'https://192.0.2.7', undefined],
  ['192.0.2.0/25', 'https://192.0.2.200', 'http://secure:1'],
  ['2001:db8::/32', 'https://[2001:db8::1]', undefined],
  ['2001:db8::/32', 'https://192.0.2.7', 'http://secure:1'],
])('with NO_PROXY=%s, the proxy for %s is %s', ([NO_PROXY, address, proxy]) => {
  const env = new Env({
    NO_PROXY,
    https_proxy: 'secure:1',
    HTTPS_PROXY: 'unused:3',
    HTTP_PROXY: 'http://plain:2',
  });
  expect(proxyFor(readProxies(env), address)).toBe(proxy);
});

test("an API key turns Temporal's TLS on, unless TLS is explicitly off", () => {
  expect(temporalBy({}).tls).toBeUndefined();
  expect(temporalBy({ TEMPORAL_TLS: 'true' }).tls).toEqual({});
  expect(temporalBy({ TEMPORAL_API_KEY: 'key' })).toEqual({ apiKey: 'key', tls: {} });
  expect(temporalBy({ TEMPORAL_API_KEY: 'key', TEMPORAL_TLS: 'false' })).toEqual({ apiKey: 'key' });
});

test('certificates are read from UTF-16 files and from one-line values', () => {
  const file = join(scratchFolder(), 'authority.pem');
  writeFileSync(file, Buffer.from(`\ufeff${authority.cert.replaceAll('\n', '\r\n')}`, 'utf16le'));
  const { tls } = temporalBy({
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: file,
    TEMPORAL_TLS_CLIENT_CERT_DATA: client.cert.replaceAll('\n', '\\n'),
    TEMPORAL_TLS_CLIENT_KEY_PATH: client.keyPath,
  });
  expect(tls).toEqual({ ca: authority.cert, cert: client.cert, key: client.key });
});

describe('a wrong setting is named, and its value is not shown', () => {
  const withCert = { TEMPORAL_TLS_CLIENT_CERT_PATH: client.certPath };
  test.for([
    ['HTTPS_PROXY', { HTTPS_PROXY: 'socks5://me:hidden@proxy.test' }],
    ['HTTPS_PROXY', { HTTPS_PROXY: 'http://me:hidden%@proxy.test' }],
    ['TEMPORAL_TLS', { TEMPORAL_TLS: 'hidden' }],
    ['TEMPORAL_API_KEY', { TEMPORAL_API_KEY: 'hidden key' }],
    ['TEMPORAL_TLS_SERVER_CA_CERT_PATH', { TEMPORAL_TLS_SERVER_CA_CERT_PATH: client.keyPath }],
    ['TEMPORAL_TLS_CLIENT_CERT_PATH', { TEMPORAL_TLS_CLIENT_KEY_PATH: client.keyPath }],
    ['TEMPORAL_TLS_CLIENT_CERT_PATH', { ...withCert, TEMPORAL_TLS_CLIENT_CERT_DATA: client.cert }],
    ['TEMPORAL_TLS_CLIENT_KEY_PATH', withCert],
    ['TEMPORAL_TLS_CLIENT_KEY_PATH', { ...withCert, TEMPORAL_TLS_CLIENT_KEY_PATH: client.key }],
    ['TEMPORAL_TLS_CLIENT_KEY_DATA', { ...withCert, TEMPORAL_TLS_CLIENT_KEY_DATA: server.key }],
    ['VALKEY_URL', { VALKEY_TLS_CA_CERT_PATH: authority.certPath }],
  ])('%s, case %#', ([name, values]) => {
    const read = () => [temporalBy(values), readValkeyTls(new Env(values), 'redis://valkey.test')];
    expect(read).toThrow(new RegExp(`^${name} (?!.*(hidden|BEGIN)).*$`));
  });
});

test('a key without its address is an error, unless the command always uses its own services', () => {
  const env = new Env({ TEMPORAL_API_KEY: 'key', VALKEY_TLS_CA_CERT_PATH: authority.certPath });
  expect(() => refuseAccessWithoutAddress(env)).toThrow('TEMPORAL_API_KEY is set, but TEMPORAL_ADDRESS is not');
  expect(Object.values(env.with(NO_ADDRESSES).values).filter(Boolean)).toEqual([]);
});

test.for([
  ['github.corp.test:8443', 'https://github.corp.test:8443/api/v3'],
  ['acme.ghe.com', 'https://api.acme.ghe.com'],
])('the API of %s is %s', ([GHE_HOST, apiUrl]) => {
  expect(readGitHubUrls(new Env({ GHE_HOST }))).toEqual({ webUrl: `https://${GHE_HOST}`, apiUrl });
});
