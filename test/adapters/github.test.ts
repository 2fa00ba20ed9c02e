import { afterAll, describe, test, vi } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { GitHubApp } from '../../src/github/app.ts';
import { API_VERSION } from '../../src/github/client.ts';
import { ensureComment } from '../../src/github/comments.ts';
import { RateLimited } from '../../src/github/errors.ts';
import { Pauses } from '../../src/github/pauses.ts';
import { createBranch, headOf } from '../../src/github/refs.ts';
import { canWrite, readSettings } from '../../src/github/repository.ts';
import { findThread, listComments } from '../../src/github/threads.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { GitHubPauses } from '../../src/valkey/github-pauses.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { violationOf } from '../support/github-spec.ts';
import { Scenario, WRITER } from '../support/scenario.ts';
import { shared } from '../support/shared.ts';
import { startStandIns } from '../support/stack.ts';

const lifetime = new Lifetime();
const stack = await startStandIns(lifetime);
afterAll(() => lifetime.close());

const { id: appId, privateKey } = stack.github.app;
const connect = (log?) => GitHubApp.connect(`${stack.hub.origin}/api/v3`, { appId, privateKey }, log);
const app = await connect();
const comment = (api) => ensureComment(api, 1, 'Hello', { key: 'a'.repeat(64), mayExist: false });
const UNAVAILABLE = { code: 'GitHubUnavailable', retryable: true };

async function given(quirks = {}, options = { settings: { plan_approval: true } }) {
  const s = await Scenario.create(stack, options);
  Object.assign(s.repo.quirks, quirks);
  const tokens = () => [...stack.github.apps.grants.values()].filter(({ repo }) => repo === s.repo).length;
  return { s, api: app.repo(s.repo), tokens };
}

describe.concurrent('a token', () => {
  test.for([
    [401, 1500, /^/],
    [403, 1500, /^/],
    [404, 1500, /permission$/],
    [404, 1500, /contents/],
    [401, 6500, /^/],
    [404, 6500, /^GET/],
  ])('that is refused with %i for %i ms on %s is waited for', async ([status, ms, on], { expect }) => {
    const { api, tokens } = await given({ hasAllStages: true, tokenLag: { status, ms, on } });
    const [isWriter, settings] = await Promise.all([canWrite(api, WRITER), readSettings(api)]);
    expect([isWriter, settings.plan_approval, tokens()]).toEqual([true, true, 1]);
  });

  test('is replaced once a permission that it lacks has been granted', async ({ expect }) => {
    const { s, api } = await given({ forbidden: /^POST/ });
    await expect(comment(api)).rejects.toMatchObject({ code: 'GitHubForbidden', retryable: false });
    s.repo.quirks.forbidden = undefined;
    await comment(api);
    expect(s.said()).toHaveLength(1);
  });
});

test('a token that only git has used is waited for when the API first refuses it', async ({
  expect,
  onTestFinished,
}) => {
  const { s, api } = await given({ tokenLag: { status: 404, ms: 500 } });
  await api.token({});
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 31_000);
  onTestFinished(() => clock.mockRestore());
  expect(await headOf(api, 'main')).toBe(await s.repo.head());
});

describe.concurrent('a missing resource', () => {
  test.for([
    ['the top folder', /contents$/, readSettings],
    ['the settings', /pullhand\.yml$/, readSettings],
    ['a permission', /permission$/, (api) => canWrite(api, WRITER)],
    ['a listing', /comments$/, (api) => listComments(api, 1)],
    ['a ref', /git\/ref/, (api) => headOf(api, 'main')],
    ['a write', /^POST/, comment],
  ])('is not inferred from %s that is cut off', async ([, on, request], { expect }) => {
    const { api } = await given({ cutOff: { on, times: 1 } });
    await expect(request(api)).rejects.toMatchObject(UNAVAILABLE);
  });

  test.for([200, 404])("is not inferred from a proxy's page with the status %i", async (status, { expect }) => {
    const { s, api } = await given();
    s.intercept = (_line, c) => c.html('<h1>Sign in</h1>', status);
    await expect(listComments(api, 1)).rejects.toMatchObject(UNAVAILABLE);
    await expect(headOf(api, 'main')).rejects.toMatchObject(UNAVAILABLE);
  });

  test('is inferred for the settings file only from a listing, never from a 404', async ({ expect }) => {
    const without = await given({ hasAllStages: true }, { files: { '.github/pullhand.yml': null } });
    expect((await readSettings(without.api)).plan_approval).toBe(false);
    expect(without.s.calls.map(({ line }) => line)).toEqual(['GET /contents']);
    const { s, api } = await given({ hasAllStages: true });
    s.fault(/pullhand\.yml$/, { status: 404, times: 99 });
    await expect(readSettings(api)).rejects.toMatchObject({ retryable: true });
  });

  test('is reported for an issue that has moved to another repository', async ({ expect }) => {
    const [{ s, api }, other] = await Promise.all([given(), given()]);
    await stack.hub.transferIssue(s.repo, s.issue, other.s.repo, WRITER);
    expect(await findThread(api, 1)).toBeUndefined();
  });

  test('is retried if it is a commit that GitHub has just created', async ({ expect }) => {
    const { s, api } = await given();
    s.fault(/^POST \/git\/refs/, { status: 422, message: 'Object does not exist' });
    expect(await createBranch(api, 'new', await s.repo.head())).toEqual({ outcome: 'written' });
  });
});

describe.concurrent('a rate limit', () => {
  test("stops every process's requests for that installation, and no other's", async ({ expect }) => {
    const valkey = await connectValkey(shared.addresses.VALKEY_URL, SILENT);
    lifetime.defer(() => valkey.disconnect());
    const [first, second] = await Promise.all([connect(), connect()]);
    for (const { pauses } of [first, second]) pauses.shared = new GitHubPauses(valkey, SILENT);
    const [{ s }, other] = await Promise.all([given({ tooQuick: { on: /^POST/, times: 1 } }), given()]);

    await expect(comment(first.repo(s.repo))).rejects.toMatchObject({ ...UNAVAILABLE, retryAfterMs: 60_000 });
    const paused = await headOf(second.repo(s.repo), 'main').catch((error) => error);
    expect([paused.retryAfterMs > 30_000, s.calls.length]).toEqual([true, 1]);
    expect(await headOf(second.repo(other.s.repo), 'main')).toBe(await other.s.repo.head());
  });
});

test('a rate limit with no stated wait gets a longer pause when it is hit again', async ({
  expect,
  onTestFinished,
}) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const pauses = new Pauses();
  const limit = Object.assign(new RateLimited(403, undefined), { retryAfterMs: 1000 });
  const meet = () => pauses.send('key', () => Promise.reject(limit)).catch(({ retryAfterMs }) => retryAfterMs);
  expect(await Promise.all([meet(), meet()])).toEqual([1000, 1000]);
  vi.advanceTimersByTime(1050);
  expect(await meet()).toBe(2000);
});

test('a deprecation goes to the log, once', async ({ expect }) => {
  const warnings = [];
  const { s } = await given({ isDeprecated: true });
  const api = (await connect({ ...SILENT, warn: ({ detail }) => warnings.push(detail) })).repo(s.repo);
  for (const branch of ['main', 'main']) await headOf(api, branch);
  expect(warnings).toEqual([expect.stringContaining('deprecated')]);
});

test.for([
  ['POST', '/issues/1/comments', { body: 'Hello' }, API_VERSION, undefined],
  ['POST', '/issues/1/comments', { body: 'Hello' }, undefined, /version/],
  ['POST', '/issues/1/comments', {}, API_VERSION, /required/],
  ['POST', '/issues/1/comments', { body: 'Hello', bdy: '' }, API_VERSION, /bdy/],
  ['PATCH', '/issues/1', { state: 'done' }, API_VERSION, /enum/],
  ['GET', '/issues/one/comments', {}, API_VERSION, /integer/],
  ['GET', '/git/matching-refs/heads?per_page=9', {}, API_VERSION, /per_page/],
  ['PUT', '/issues/1/comments', {}, API_VERSION, /no such operation/],
])("GitHub's OpenAPI description validates %s %s with %j", ([method, path, body, version, wrong], { expect }) => {
  const url = `http://github.test/api/v3/repos/o/r${path}`;
  expect(violationOf({ method, url, version, body: JSON.stringify(body) })).toEqual(
    wrong && expect.stringMatching(wrong),
  );
});
