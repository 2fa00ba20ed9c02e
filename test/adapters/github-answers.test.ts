// Answers that GitHub has been seen to give, and that the local stand-in does not.
import nock from 'nock';
import { expect, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { clientsFor } from '../../src/github/client.ts';
import { translated } from '../../src/github/errors.ts';
import { canWrite } from '../../src/github/repository.ts';
import { useNock } from '../support/providers.ts';

useNock();

const octokit = clientsFor('https://github.test', SILENT)({ token: 'the-token' });
const api = { call: (request) => translated(request(octokit, { owner: 'acme', repo: 'shop' })) };

function askPermission(...answer) {
  nock('https://github.test')
    .get('/repos/acme/shop/collaborators/ann/permission')
    .reply(...answer);
  return canWrite(api, 'ann');
}

test.for([
  ['maintain', true],
  ['triage', false],
])('the permission %s is judged by what the role may do', async ([permission, expected]) => {
  expect(await askPermission(200, { permission })).toBe(expected);
});

test("an outage's web page is reported by its title", async () => {
  const page = `<html><style>${'p { margin: 0 } '.repeat(3000)}</style><title>Back soon</title></html>`;
  await expect(askPermission(503, page, { 'content-type': 'text/html' })).rejects.toMatchObject({
    retryable: true,
    output: 'A web page with the status 503: Back soon',
  });
});

test('a rate limit may give its end as a date', async () => {
  const headers = { 'retry-after': new Date(Date.now() + 600_000).toUTCString() };
  const { retryAfterMs } = await askPermission(429, { message: 'Slow down' }, headers).catch((error) => error);
  expect(Math.round(retryAfterMs / 60_000)).toBe(10);
});
