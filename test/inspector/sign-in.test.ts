import { beforeAll, describe } from 'vitest';
import { accessOf } from '../../src/api/operation.ts';
import { OPERATIONS } from '../../src/api/operations.ts';
import { createSignInCode } from '../../src/api/sessions.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { SIGN_IN_CALLBACK_PATH } from '../../src/domain/network/http.ts';
import { GitHubOAuth } from '../../src/github/oauth.ts';
import { refuse } from '../../src/local/github/refusal.ts';
import { LocalRepository, nextId } from '../../src/local/github/repository.ts';
import { remember } from '../../src/store/memories.ts';
import { getRun } from '../../src/store/runs.ts';
import { STRANGER, WRITER } from '../support/scenario.ts';
import { answered, ask, built, FIX_GREETING } from '../support/script.ts';
import { eventually } from '../support/shared.ts';
import { API_TOKEN, posting, useStack } from '../support/stack.ts';
import { flawsOf, sees, signIn, withBrowser } from './browsing.ts';
import { authorize, comeBack, signInAs } from './people.ts';

const HOURLY_RUNS = 3;
const { stack, test: plainTest } = useStack(async ({ github }) => ({
  ...github.oauth.env,
  PULLHAND_RUNS_PER_USER_HOUR: String(HOURLY_RUNS),
}));

// To a browser, `localhost` and GitHub's 127.0.0.1 are different sites, as they are in real use.
const site = {
  get origin() {
    return stack.origin.replace('127.0.0.1', 'localhost');
  },
  get hub() {
    return stack.hub;
  },
};
const test = withBrowser({ stack: site, test: plainTest });
beforeAll(() => stack.github.oauth.callbackUrls.push(site.origin + SIGN_IN_CALLBACK_PATH));

const STREAM = { accept: 'text/event-stream' };
const NO_ID = '00000000-0000-4000-8000-000000000000';
const click = (page, role, name) => page.getByRole(role, { name, exact: true }).click();

/** A repository with a writer of its own, and a run of theirs that waits for an answer. */
async function waitingRun(given, options = {}) {
  const s = await given({ script: { plan: () => ask('Which greeting?') }, ...options });
  const login = `writer${nextId()}`;
  s.repo.writers.add(login);
  await s.mention('please fix this', { by: login });
  return { s, login, id: (await s.until('waiting')).id };
}

/** A valid request for an operation, with `values` in the fields of those names. */
function requestFor({ method, path, query, body }, values) {
  const needed = (schema) =>
    Object.keys(schema.properties).filter((name) => name === 'repo' || schema.required?.includes(name));
  const filled = (schema) => Object.fromEntries(needed(schema).map((name) => [name, values[name]]));
  const named = path.replace(/\{(\w+)\}/g, (_, name) =>
    name === 'id' && !path.startsWith('/v1/runs') ? values.row : values[name],
  );
  return [method.toUpperCase(), `${named}?${new URLSearchParams(query && filled(query))}`, body && filled(body)];
}

describe.concurrent('a person who signed in with GitHub', () => {
  test('learns nothing of a repository that they only read, by any route or stream', async ({ given, expect }) => {
    const { s, login, id } = await waitingRun(given, { title: 'Confidential' });
    await remember(stack.db, await getRun(stack.db, id), 'note', 'Confidential');
    const [{ id: row }] = (await stack.api(`/v1/memory?repo=${s.repo.fullName}`)).body.memories;
    const outsiderLogin = `outsider${nextId()}`;
    s.repo.readers.add(outsiderLogin);
    (await given()).repo.writers.add(outsiderLogin);
    const [writer, outsider] = await Promise.all([signInAs(stack, login), signInAs(stack, outsiderLogin)]);

    const words = { q: 'Confidential', text: 'Hello', name: 'db', kind: 'browser', sha256: 'a'.repeat(64) };
    const real = { ...words, id, row, repo: s.repo.fullName };
    const unreal = { ...words, id: NO_ID, row: row + 1e6, repo: 'no/such' };
    const { signOut, ...walked } = OPERATIONS;
    const refusals = {
      operator: [403, expect.stringContaining('OperatorOnly')],
      run: [404, expect.stringContaining('No run has this id')],
      repository: [404, expect.stringContaining('No such repository')],
    };
    const open = [];
    for (const [name, operation] of Object.entries(walked)) {
      const access = accessOf(operation);
      expect(operation.access ?? operation.path, name).toMatch(/^\w|^\/v1\/runs\/\{id\}/);
      expect((await outsider.call(...requestFor(operation, real), { cookie: '' })).status, name).toBe(401);
      for (const headers of operation.canStream ? [{}, STREAM] : [{}]) {
        const { status, text } = await outsider.call(...requestFor(operation, real), headers);
        if (access !== 'signed_in') expect([status, text], name).toEqual(refusals[access]);
        expect(text, name).toBe((await outsider.call(...requestFor(operation, unreal), headers)).text);
        expect(text, name).not.toMatch(new RegExp(`Confidential|${id}|${s.repo.fullName}`));
        if (operation.method !== 'get') continue;
        // The same request works for a writer, so it was not refused for its form.
        const allowed = await writer.send(...requestFor(operation, real), headers);
        expect(allowed.status, name).toBe(access === 'operator' ? 403 : name === 'getImage' ? 404 : 200);
        await allowed.body.cancel();
      }
      if (access === 'signed_in') open.push(name);
    }
    // These keep to the caller's repositories by themselves, so one that is added needs a check below.
    expect(open).toEqual(['listRuns', 'deleteMemory', 'listRepositories', 'getStatistics', 'getSession']);
    const listings = ['runs', 'runs?q=confidential', `runs?q=${id}`, `runs?id=${id}`, 'runs?waits_for=person'];
    for (const path of [...listings, 'repositories', 'statistics']) {
      const [own, other] = await Promise.all([writer, outsider].map(({ get }) => get(`/v1/${path}`)));
      expect(
        [own, other].map(({ text }) => text.includes(s.repo.fullName)),
        path,
      ).toEqual([true, false]);
    }
    expect((await outsider.get('/v1/statistics')).body.total).toBeNull();
    expect((await writer.get('/metrics')).status).toBe(403);
    expect((await writer.call('DELETE', `/v1/memory/${row}`)).status).toBe(200);
    await s.dispatched();
    expect((await s.runs()).map(({ status }) => status)).toEqual(['waiting']);
    expect((await outsider.call(...requestFor(signOut, real))).status).toBe(200);
    expect((await outsider.get('/v1/runs')).status).toBe(401);
  });

  test('acts under their own name, within their own limit', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      settings: { plan_approval: true },
      script: { build: () => ask('Which greeting?') },
    });
    const [login, colleagueLogin] = [`one${nextId()}`, `other${nextId()}`];
    s.repo.writers.add(login).add(colleagueLogin);
    const [person, colleague] = await Promise.all([signInAs(stack, login), signInAs(stack, colleagueLogin)]);
    const start = (who, fields, key = 'same') =>
      who.call('POST', '/v1/runs', { repo: s.repo.fullName, task: 'Be polite', ...fields }, { 'idempotency-key': key });

    const { body: run } = await start(person, { issue: 1 });
    expect([run.requester, (await start(person, { issue: 1 })).body.id]).toEqual([login, run.id]);
    expect((await start(colleague, { issue: 1 })).body.error.code).toBe('RunActive');
    for (const more of [{ debug: true }, { mode: 'rl' }, { spec: 'a/b@v1' }])
      expect((await start(person, more, 'other')).body.error.code).toBe('OperatorOnly');
    const foreign = await person.call('POST', `/v1/runs/${run.id}/cancel`, undefined, { origin: stack.hub.origin });
    expect(foreign.body.error.code).toBe('ForeignOrigin');

    await s.until('waiting');
    await colleague.call('POST', `/v1/runs/${run.id}/approve`);
    await s.says(/Which greeting/);
    await person.call('POST', `/v1/runs/${run.id}/input`, { text: 'Hello' });
    // A cancel overtakes what is slow to be dispatched before it, and drops that.
    await s.dispatched();
    await colleague.call('POST', `/v1/runs/${run.id}/cancel`);
    expect((await s.until('cancelled')).approvals).toMatchObject([{ decided_by: colleagueLogin }]);
    const inputs = (await s.events()).filter(({ type }) => type === 'human_input');
    expect(inputs.map(({ author }) => author)).toEqual([colleagueLogin, login]);

    // Mentions and the inspector share one limit.
    for (let count = 1; count < HOURLY_RUNS; count++) {
      await s.mention('again', { by: login });
      await person.call('POST', `/v1/runs/${(await s.until('waiting', count)).id}/cancel`);
      await s.until('cancelled', count);
    }
    expect((await person.call('POST', `/v1/runs/${run.id}/retry`)).status).toBe(429);
    expect((await colleague.call('POST', `/v1/runs/${run.id}/retry`)).body.requester).toBe(colleagueLogin);
    await s.until('waiting', HOURLY_RUNS);
  });

  test('loses a repository soon after GitHub says so, on open streams too', async ({ given, expect }) => {
    const { s, login, id } = await waitingRun(given);
    const [person, colleague] = await Promise.all([signInAs(stack, login), signInAs(stack, WRITER)]);
    const streams = Object.values(OPERATIONS).filter(({ canStream }) => canStream);
    const follow = (who) => Promise.all(streams.map((each) => who.send(...requestFor(each, { id }), STREAM)));
    const [kept, lost] = [await follow(colleague), await follow(person)];
    expect([...kept, ...lost].filter(({ status }) => status !== 200)).toEqual([]);
    let keptEnded = 0;
    const keptEndings = kept.map((response) => response.text().then(() => keptEnded++));
    const listed = async () => (await person.get('/v1/runs')).body.runs.length;

    s.repo.writers.delete(login);
    await person.age('4 minutes');
    await Promise.all(lost.map((response) => response.text()));
    expect([await listed(), keptEnded]).toEqual([0, 0]);
    await colleague.call('DELETE', '/v1/session');

    // A listing that is merely stale is used while the next is fetched.
    s.repo.writers.add(login);
    await person.age('2 minutes');
    expect(await listed()).toBe(0);
    await eventually('the repository to be back', listed);

    // While GitHub fails, a run does not open.
    s.fault(/permission$/, { status: 500 });
    expect([(await person.get(`/v1/runs/${id}`)).status, (await person.get(`/v1/runs/${id}`)).status]).toEqual([
      502, 200,
    ]);

    // A change needs GitHub's word of that moment.
    s.repo.writers.delete(login);
    expect((await person.call('POST', `/v1/runs/${id}/cancel`)).status).toBe(404);

    const { tokens } = stack.github.oauth;
    const [token] = [...tokens].find(([, owner]) => owner === login);
    const stored = await stack.db.rows(`SELECT *, encode(sealed_token, 'escape') FROM person_sessions`);
    expect(JSON.stringify(stored)).not.toMatch(new RegExp(`${token}|${person.cookie.split('=')[1]}`));
    tokens.delete(token);
    await person.age('4 minutes');
    expect((await person.get('/v1/runs')).status).toBe(401);
    await Promise.all(keptEndings);
  });

  test('is named in an issue that they open, cannot retry a run with operator-only options, and can use the token in an outage', async ({
    given,
    expect,
  }) => {
    const s = await given({ script: { plan: answered('It is polite.') } });
    const login = `writer${nextId()}`;
    s.repo.writers.add(login);
    const person = await signInAs(stack, login);
    const request = { repo: s.repo.fullName, task: 'Look at deadbeef12' };
    await person.call('POST', '/v1/runs', request);
    expect(s.repo.issues.at(-1).body).toContain(`Asked for by \`${login}\``);
    const { body: debugged } = await stack.api('/v1/runs', posting({ ...request, debug: true }));
    await Promise.all([s.until('passed'), s.until('passed', 1)]);
    expect((await person.call('POST', `/v1/runs/${debugged.id}/retry`)).body.error.code).toBe('OperatorOnly');
    const found = async (text) => (await person.get(`/v1/runs?q=${text}`)).body.runs.length;
    expect([await found('deadbeef12'), await found(debugged.id.slice(0, 6))]).toEqual([2, 1]);

    const { tokens } = stack.github.oauth;
    const get = tokens.get.bind(tokens);
    tokens.get = (token) => (get(token) === login ? refuse(500, 'Server Error') : get(token));
    await person.age('4 minutes');
    expect([(await person.get('/v1/runs')).status, (await person.get('/v1/session')).status]).toEqual([502, 401]);
  });

  test('gains no access when another repository takes the name of one of theirs', async ({ given, expect }) => {
    const [own, other] = await Promise.all([given(), given()]);
    const login = `renamer${nextId()}`;
    own.repo.writers.add(login);
    const person = await signInAs(stack, login);
    const repo = own.repo.fullName;
    own.repo.fullName += '-old';
    other.repo.fullName = repo;
    expect((await person.call('POST', '/v1/runs', { repo, task: 'Be polite' })).status).toBe(404);
    expect(other.repo.issues).toHaveLength(1);
  });

  test('with hundreds of repositories costs the App no request for a listing', async ({ expect }) => {
    const login = `busy${nextId()}`;
    const installationId = nextId();
    const repos = Array.from({ length: 750 }, (_, index) => new LocalRepository(stack.folder, `big/r${index}`, 'main'));
    for (const [index, repo] of repos.entries()) {
      repo.installationId = installationId;
      (index % 3 ? repo.writers : repo.readers).add(login);
    }
    stack.hub.repos.push(...repos);
    const person = await signInAs(stack, login);
    expect((await person.get('/v1/repositories')).body.repositories).toHaveLength(500);
    expect((await person.get('/v1/runs')).status).toBe(200);
    expect([...stack.github.apps.grants.values()].filter(({ repo }) => repos.includes(repo))).toEqual([]);
  });
});

describe.concurrent('the OAuth callback', () => {
  const failed = (why) => ({ page: `/?sign_in_failure=${why}`, cookie: '' });

  test('works only in the browser that started the sign-in, and only once', async ({ expect }) => {
    const [mine, theirs] = await Promise.all([WRITER, STRANGER].map((login) => authorize(stack, { login })));
    const stateOf = ({ callback }) => new URL(callback).searchParams.get('state');
    expect(await comeBack({ ...theirs, cookie: '' })).toMatchObject(failed('state'));
    expect(await comeBack({ ...theirs, cookie: mine.cookie })).toMatchObject(failed('state'));
    expect(await comeBack({ ...mine, callback: mine.callback.replace(/&state.*/, '') })).toMatchObject(failed('state'));
    const swapped = theirs.callback.replace(stateOf(theirs), stateOf(mine));
    expect(await comeBack({ ...mine, callback: swapped })).toMatchObject(failed('refused'));
    const { page, headers } = await comeBack(mine);
    expect([page, headers.getSetCookie().at(-1)]).toEqual(['/', expect.stringMatching(/HttpOnly; SameSite=Strict$/)]);
    expect(await comeBack(mine)).toMatchObject(failed('refused'));
  });

  test("redirects only to the inspector's own pages", async ({ expect }) => {
    const pageAfter = async (next) => (await comeBack(await authorize(stack, { login: STRANGER }, next))).page;
    const asked = [`/runs/${NO_ID}/diff?a=b%20c`, `${stack.hub.origin}/`, '//other.test', '/\\other.test', '/v1/runs'];
    expect(await Promise.all(asked.map(pageAfter))).toEqual([asked[0], '/', '/', '/', '/']);
  });

  test('can be the public address when the App has several callback URLs', async ({ expect }) => {
    const { oauth } = stack.github;
    const callbackUrl = `https://pullhand.test${SIGN_IN_CALLBACK_PATH}`;
    oauth.callbackUrls.push(callbackUrl);
    const urls = { webUrl: stack.hub.origin, apiUrl: `${stack.hub.origin}/api/v3` };
    const client = new GitHubOAuth({ ...oauth, ...urls, callbackUrl }, SILENT);
    const init = { method: 'POST', body: new URLSearchParams({ login: WRITER }), redirect: 'manual' };
    const back = new URL((await fetch(client.authorizationUrl('s', 'v'), init)).headers.get('location'));
    expect(back.origin + back.pathname).toBe(callbackUrl);
    expect(await client.loginOf(await client.exchange(back.searchParams.get('code'), 'v'))).toBe(WRITER);
  });
});

describe.concurrent('in a browser', () => {
  async function throughGitHub(page, login) {
    await click(page, 'link', 'Sign in with GitHub');
    await page.getByLabel('Username').fill(login);
    await click(page, 'button', 'Authorize');
    await sees(page.getByRole('banner'), login);
  }

  test('a writer signs in, starts a run, answers it and finds it again', async ({ given, open, expect }) => {
    const s = await given({ script: { build: [ask('Which greeting?'), FIX_GREETING, built()] } });
    const login = `writer${nextId()}`;
    s.repo.writers.add(login);
    const page = await open('/', { isSignedIn: false });
    await page.getByRole('link', { name: 'Sign in with GitHub' }).waitFor();
    expect(await flawsOf(page)).toEqual([]);
    await throughGitHub(page, login);
    await sees(page, 'No runs yet');
    expect(await page.getByRole('navigation').getByRole('link').allTextContents()).not.toContain('Environments');

    await click(page, 'link', 'New run');
    await page.getByLabel('Task').fill('Greet <b>politely</b>');
    await page.getByLabel('Issue or pull request').fill('#99');
    await click(page, 'button', 'Start the run');
    await sees(page.getByRole('alert'), 'has no #99');
    expect(await flawsOf(page)).toEqual([]);
    await page.getByLabel('Issue or pull request').clear();
    await page.getByLabel('Task').press('Control+Enter');
    await page.getByLabel('Your answer').fill('Hello will do.');
    await page.getByLabel('Your answer').press('Control+Enter');
    expect((await s.pull()).body).toContain(`requested by \`${login}\``);

    await click(page, 'link', 'Runs');
    await page.getByLabel('Search').fill('rude');
    await page.getByLabel('Search').press('Enter');
    await sees(page, 'No run matches');
    await page.getByLabel('Search').fill('POLITE gre');
    await page.getByLabel('Search').press('Enter');
    await sees(page.getByRole('region', { name: 'Matches' }), 'Greet <b>politely</b>');
    expect(await flawsOf(page)).toEqual([]);
  });

  test("a stranger who follows a run's link sees nothing, until they give the token", async ({
    given,
    open,
    expect,
  }) => {
    const { id } = await waitingRun(given);
    const page = await open(`/runs/${id}`, { isSignedIn: false });
    await click(page, 'link', 'Sign in with GitHub');
    await click(page, 'button', 'Cancel');
    await sees(page.getByRole('alert'), 'You did not authorize the App');
    await throughGitHub(page, STRANGER);
    await sees(page, 'There is no such run');
    expect(page.url()).toBe(`${site.origin}/runs/${id}`);
    await click(page, 'link', 'Runs');
    await sees(page, 'No repository to show');

    await page.goto('/environments');
    await sees(page, 'This page needs the API token');
    await signIn(page);
    await sees(page, 'No environments yet');
  });

  test('a printed link signs in once', async ({ open, expect }) => {
    const link = `/memory#sign-in=${await createSignInCode(stack.db, API_TOKEN)}`;
    const page = await open(link, { isSignedIn: false });
    await sees(page.getByRole('banner'), 'Operator');
    expect(page.url()).toBe(`${site.origin}/memory`);
    await click(page, 'button', 'Sign out');
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
    await sees(await open(link, { isSignedIn: false }), 'has been used');
  });
});
