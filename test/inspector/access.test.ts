import { expect } from 'vitest';
import { built, FIX_GREETING, held, put } from '../support/script.ts';
import { API_TOKEN, useStack } from '../support/stack.ts';

const PUBLIC_URL = 'https://pullhand.test';
const { stack, test } = useStack(async () => ({ PULLHAND_PUBLIC_URL: PUBLIC_URL }));

const send = (method, path, headers) => fetch(stack.origin + path, { method, headers });
const statusOf = async (...request) => (await send(...request)).status;

async function signIn(origin = stack.origin) {
  const response = await send('POST', '/v1/session', { authorization: `Bearer ${API_TOKEN}`, origin });
  const [cookie, ...attributes] = response.headers.get('set-cookie').split('; ');
  return { cookie, attributes };
}

test('a session is a cookie that scripts cannot read, and ends on sign-out or expiry', async () => {
  const { cookie, attributes } = await signIn();
  const other = await signIn(PUBLIC_URL);
  const origin = stack.origin;
  expect(attributes).toEqual(['Max-Age=604800', 'Path=/', 'HttpOnly', 'SameSite=Strict']);
  expect(other.attributes).toContain('Secure');
  expect(await statusOf('GET', '/v1/runs', { cookie })).toBe(200);
  expect(await statusOf('GET', '/v1/runs', { cookie: `${cookie}x` })).toBe(401);
  expect(await statusOf('GET', `/v1/runs?token=${API_TOKEN}`)).toBe(401);
  expect(await statusOf('POST', '/v1/session', { cookie, origin })).toBe(401);
  expect(JSON.stringify(await stack.db.rows('SELECT * FROM sessions'))).not.toContain(cookie.split('=')[1]);

  await send('DELETE', '/v1/session', { cookie, origin });
  expect(await statusOf('GET', '/v1/runs', { cookie })).toBe(401);
  expect(await statusOf('GET', '/v1/runs', { cookie: other.cookie })).toBe(200);
  await stack.db.rows(`UPDATE sessions SET expires_at = expires_at - interval '7 days'`);
  expect(await statusOf('GET', '/v1/runs', { cookie: other.cookie })).toBe(401);
});

test("a cookie makes changes only from the inspector's own pages", async () => {
  const { cookie } = await signIn();
  // The memory does not exist, so a request that is allowed gets 404.
  const change = (headers) => statusOf('DELETE', '/v1/memory/1', { cookie, ...headers });
  const own = [{ origin: stack.origin }, { origin: PUBLIC_URL }, { 'sec-fetch-site': 'same-origin' }];
  const foreign = [
    {},
    { origin: 'null' },
    { origin: stack.hub.origin },
    { origin: `${PUBLIC_URL}.other.test` },
    { origin: stack.origin, 'sec-fetch-site': 'same-site' },
    { origin: stack.hub.origin, authorization: `Bearer ${API_TOKEN}` },
  ];
  expect(await Promise.all(own.map(change))).toEqual(own.map(() => 404));
  expect(await Promise.all(foreign.map(change))).toEqual(foreign.map(() => 403));
});

test("the status comment links to the run's page, whose diff shows the work so far", async ({ given }) => {
  const last = held(built());
  const s = await given({ script: { build: [put('new file', 'x\n'), FIX_GREETING, last] } });
  await s.mention();
  await last.asked;
  const [{ id }] = await s.runs();
  await s.says(new RegExp(`\\]\\(${PUBLIC_URL}/runs/${id}\\)`));

  const filesIn = async (query = '') =>
    (await stack.api(`/v1/runs/${id}/diff${query}`)).body.parts[0].diff.match(/(?<=^\+\+\+ b\/)[^\t\n]+/gm);
  const edit = (await s.events()).findLast(({ type }) => type === 'tool_result');
  expect([await filesIn(), await filesIn(`?event=${edit.id}`)]).toEqual([['greet.sh', 'new file'], ['greet.sh']]);
  last.release();
  await s.until('passed');
  expect(await filesIn()).toEqual(['greet.sh', 'new file']);
});
