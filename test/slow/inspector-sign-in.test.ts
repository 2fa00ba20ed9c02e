import getPort from 'get-port';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { SIGN_IN_CALLBACK_PATH } from '../../src/domain/network/http.ts';
import { refuse } from '../../src/local/github/refusal.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { button, link, sees, signIn, withBrowser } from '../inspector/browsing.ts';
import { createAuthority } from '../support/certificates.ts';
import { tlsGateway } from '../support/gateways.ts';
import { WRITER } from '../support/scenario.ts';
import { useStack } from '../support/stack.ts';

const lifetime = new Lifetime();
afterAll(() => lifetime.close());
const port = await getPort();
const origin = `https://localhost:${await tlsGateway(`http://127.0.0.1:${port}`, (await createAuthority()).server, lifetime)}`;
const { stack, test: plainTest } = useStack(async ({ github }) => ({
  ...github.oauth.env,
  PORT: String(port),
  PULLHAND_PUBLIC_URL: origin,
}));
const site = {
  origin,
  get hub() {
    return stack.hub;
  },
};
const test = withBrowser({ stack: site, test: plainTest });
beforeAll(() => stack.github.oauth.callbackUrls.push(origin + SIGN_IN_CALLBACK_PATH));

const SECURE = [expect.objectContaining({ secure: true, httpOnly: true, sameSite: 'Strict' })];

test('behind a TLS proxy the cookies are Secure, and signing out works while GitHub fails', async ({ given, open }) => {
  await given();
  const page = await open('/', { isSignedIn: false });
  await link(page, 'Sign in with GitHub').click();
  await page.getByLabel('Username').fill(WRITER);
  await button(page, 'Authorize').click();
  await sees(page.getByRole('banner'), WRITER);
  expect(await page.context().cookies()).toEqual(SECURE);

  // The session is old enough for its next request to ask GitHub.
  await page.goto('/runs/new');
  await page.getByLabel('Task').waitFor();
  await stack.db.rows(`UPDATE person_sessions SET listed_at = now() - interval '1 day'`);
  const outage = vi.spyOn(stack.github.oauth.tokens, 'get').mockImplementation(() => refuse(503, 'Unavailable'));
  await page.reload();
  await sees(page, 'GitHub cannot confirm your access');
  outage.mockClear();
  await button(page, 'Sign out').click();
  await button(page, 'Sign out').waitFor({ state: 'detached' });
  expect([await stack.db.rows('SELECT FROM person_sessions'), outage.mock.calls]).toEqual([[], []]);

  await page.getByText("Use the operator's token").click();
  await signIn(page);
  await sees(page.getByRole('banner'), 'Operator');
  expect(await page.context().cookies()).toEqual(SECURE);
});
