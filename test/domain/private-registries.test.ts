import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readPrivateDependencies } from '../../src/config/private-dependencies.ts';
import { registriesFor, registryOf } from '../../src/domain/network/private-registries.ts';
import { masked } from '../../src/sandbox/relay/masking.ts';
import { scratchFolder } from '../support/shared.ts';

const SECRET = 'hunter2-hunter2';

function read(content, values = {}) {
  const file = join(scratchFolder(), 'registries.yml');
  writeFileSync(file, content);
  return readPrivateDependencies(new Env({ PULLHAND_REGISTRIES_CONFIG: file, SECRET, ...values }));
}

const entry = (lines, url = 'https://corp.test/npm') =>
  `registries:\n  - url: ${url}\n    repositories: [Acme/*, other/app]\n    ${lines.join('\n    ')}\n`;

test.for([
  [['token: $' + '{SECRET}'], 'authorization', `Bearer ${SECRET}`],
  [['username: me', 'password: 007'], 'authorization', `Basic ${btoa('me:007')}`],
  [[`header: { name: Private-Token, value: ${SECRET} }`], 'private-token', SECRET],
])('%j is read from a file as Windows saves it', ([lines, header, value]) => {
  const { registries } = read(Buffer.from(`\ufeff${entry(lines).replaceAll('\n', '\r\n')}`, 'utf16le'));
  expect(registries[0].credential()).toMatchObject({ header, value });
  expect(JSON.stringify(registries)).toBe('[{"url":"https://corp.test/npm/","repositories":["Acme/*","other/app"]}]');
});

test.for([
  [entry([`token: "${SECRET}`]), 'is not valid YAML or JSON'],
  [entry([`token: !${SECRET}`]), 'line 4 is not valid'],
  [entry([`token: *${SECRET}`]), 'line 4 has a value that starts with *'],
  [entry([`${SECRET}: x`]), '/registries/0 must NOT have additional properties'],
  [entry(['token: $' + '{MISSING}']), 'registry 1: it uses the variable MISSING, which is not set'],
  [entry([`token: "${SECRET}\\nHost: x"`]), 'one non-empty line of ASCII'],
  [entry([`token: ${SECRET}`, `password: ${SECRET}`]), 'exactly one of'],
  [entry(['token: x'], `https://me:${SECRET}@corp.test`), 'no user, password'],
  [entry(['token: x'], SECRET), 'must start with https://'],
  [entry(['token: x', 'ca: missing.pem']), 'PEM file of certificates'],
  [entry(['token: x']).replace('Acme/*', '"*"'), 'OWNER/NAME or OWNER/*'],
  ['', 'must be object'],
])('the error for an invalid file does not show its secret (%#)', ([content, explanation]) => {
  expect(() => read(content)).toThrow(explanation);
  expect(() => read(content)).not.toThrow(SECRET);
});

test('an invalid list of repositories for submodules is rejected', () => {
  expect(() => read('registries: []', { PULLHAND_PRIVATE_SUBMODULES: 'acme' })).toThrow('OWNER/NAME or OWNER/*');
});

test('a registry applies only to the repositories that it lists', () => {
  const config = read(entry(['token: x']));
  const served = ['acme/App', 'Other/app', 'other/app2', 'acme2/app'].filter(
    (name) => registriesFor(config, name).length,
  );
  expect(served).toEqual(['acme/App', 'Other/app']);
});

const wide = { url: 'https://corp.test/npm/' };
const narrow = { url: 'https://corp.test/npm/@acme/' };

test.for([
  ['https://corp.test/npm', wide],
  ['https://CORP.test:443/npm/a..b/caf%C3%A9?x=../..', wide],
  ['https://corp.test/npm/@acme%2flib', narrow],
  ['https://corp.test/npm2/lib', undefined],
  ['http://corp.test/npm/lib', undefined],
  ['https://corp.test:8443/npm/lib', undefined],
  ...['..', '.%2E', '..%2f', '..%5c', '%252e%252e', '..;x', '..%20', '..%00', '%c0%ae%c0%ae', '%u002e%u002e'].map(
    (segment) => [`https://corp.test/npm/${segment}/admin`, undefined],
  ),
])('%s gets the credential of %j', ([address, registry]) => {
  expect(registryOf([wide, narrow], new URL(address))).toBe(registry);
});

test('a secret is masked wherever the stream is split into chunks', async () => {
  const body = Buffer.from(`a${SECRET}b${SECRET}`);
  for (let cut = 0; cut < body.length; cut++) {
    const chunks = Readable.from([body.subarray(0, cut), body.subarray(cut)]);
    expect(await text(masked(chunks, [SECRET]))).toBe(`a${'*'.repeat(15)}b${'*'.repeat(15)}`);
  }
});
