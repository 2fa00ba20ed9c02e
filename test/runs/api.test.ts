import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe } from 'vitest';
import { parse } from 'yaml';
import { RunDetail } from '../../src/api/schemas.ts';
import { MAX_STREAMS } from '../../src/api/streams.ts';
import { createClient, followEvents, unwrap } from '../../src/client/index.ts';
import { validate } from '../../src/domain/common/validation.ts';
import { appendEvent } from '../../src/store/events.ts';
import { headOf, STRANGER } from '../support/scenario.ts';
import { answered, ask, built, FIX_GREETING, held, planned, step } from '../support/script.ts';
import { API_TOKEN, posting, useStack } from '../support/stack.ts';

const { test, stack } = useStack();
const ANSWERS = { script: { plan: answered('It greets.') } };
const ASKS = { script: { plan: [ask('Sure?'), answered('It greets.')] } };

const start = (s, body, headers?) => stack.api('/v1/runs', posting({ repo: s.repo.fullName, ...body }, headers));
const openStream = (id, headers?, signal?) =>
  fetch(`${stack.origin}/v1/runs/${id}/events`, {
    signal,
    headers: { authorization: `Bearer ${API_TOKEN}`, accept: 'text/event-stream', ...headers },
  });
const idsIn = async (response) => [...(await response.text()).matchAll(/^id: (\d+)$/gm)].map(([, id]) => Number(id));

describe.concurrent('starting a run', () => {
  test('opens one issue and one run for a key, for 24 hours', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      script: { build: ({ messages }) => (messages.length > 2 ? built() : FIX_GREETING) },
    });
    const headers = { 'idempotency-key': randomUUID() };
    const send = () =>
      start(s, { task: 'Be polite\n\nAsk @someone.', branch: 'feature/polite', max_turns: 9 }, headers);
    s.fault(/^POST \/issues$/, { isApplied: true, status: 502 });
    expect((await send()).status).toBe(502);
    const replies = await Promise.all([send(), send(), send()]);
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 201]);
    expect(new Set(replies.map(({ body }) => `${body.id} ${body.issue}`)).size).toBe(1);
    expect(headOf(await s.pull())).toBe('feature/polite');
    expect(s.repo.issues.map(({ title }) => title)).toEqual(['The greeting is rude', 'Be polite', 'Greet politely']);
    expect(s.repo.issues[1].body).not.toContain('@someone');

    await stack.db.rows("UPDATE api_requests SET created_at = now() - interval '25 hours' WHERE key = $1", [
      headers['idempotency-key'],
    ]);
    expect((await send()).status).toBe(201);
    expect(headOf(await s.pull(1))).toBe('feature/polite-2');
  });

  test("returns a run that matches the API's schema", async ({ given, expect }) => {
    const s = await given({ hasAllStages: true, settings: { fix_rounds: 1 } });
    await start(s, { issue: 1, max_budget_usd: 2 });
    const run = await s.until('passed');
    expect(validate(RunDetail, run)).toHaveProperty('value');
    expect(run).toMatchObject({
      ...{
        channel: 'api',
        requester: 'pullhand/api',
        model: 'openai-compatible/scripted',
        prompt_version: expect.stringMatching(/^\w{12}$/),
      },
      ...{
        tokens: { input: expect.toSatisfy((tokens) => tokens > 5000), cached: 0, output: 500 },
        check_result: 'passed',
        settings: { fix_rounds: 1, max_budget_usd: 2 },
      },
    });
    expect(run.duration_seconds).toBeGreaterThan(0);
  });

  test('names the field of a bad request, and starts nothing', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    const fields = [
      { repo: '../x' },
      { task: ' ' },
      { task: undefined },
      { task: 'x'.repeat(60_001) },
      { issue: 1.5 },
      { issue: 99 },
      { issue: 2 ** 40 },
    ].concat([
      { max_turns: '5' },
      { max_budget_usd: 0 },
      { mode: 'dry' },
      { base: 'a..b' },
      { branch: 'main' },
      { branch: 'x', base: 'x' },
      { colour: 1 },
    ]);
    for (const field of fields) {
      expect(await start(s, { task: 'Fix it', ...field })).toMatchObject({
        status: 400,
        text: expect.stringContaining(Object.keys(field)[0]),
      });
    }
    for (const body of ['', '{', 'null', '[]', '['.repeat(100_000)])
      expect((await stack.api('/v1/runs', posting(body))).status).toBe(400);
    expect((await start(s, { task: 'x' }, { 'idempotency-key': 'k'.repeat(300) })).text).toContain('idempotency-key');
    const inChunks = (text) =>
      stack.api('/v1/runs', { method: 'POST', body: new Blob([text]).stream(), duplex: 'half' });
    expect([(await inChunks('{}')).status, (await inChunks(' '.repeat(2 ** 20 + 1))).status]).toEqual([400, 413]);
    expect(await start(s, { repo: 'nobody/nothing', task: 'x' })).toMatchObject({
      status: 422,
      body: { error: { code: 'RepoNotOnboarded' } },
    });
    expect([await s.runs(), s.writes]).toEqual([[], []]);
  });
});

describe.concurrent('a run', () => {
  test('takes an answer, an approval and steering, each only when it can', async ({ given, expect }) => {
    const first = held(FIX_GREETING);
    const s = await given({
      settings: { plan_approval: true },
      script: { plan: [ask('Sure?'), planned(step('greet'))], build: [first, built()] },
    });
    await s.mention();
    const { id } = await s.until('waiting');
    const order = async (name, body = {}) => (await stack.api(`/v1/runs/${id}/${name}`, posting(body))).status;
    expect([await order('approve'), await order('input'), (await start(s, { issue: 1 })).status]).toEqual([
      409, 400, 409,
    ]);
    expect(await order('input', { text: 'Quite sure.' })).toBe(202);
    await s.says(/to have this built/);
    expect(await order('approve')).toBe(202);
    await first.asked;
    await order('input', { text: 'cancel the rudeness' });
    await s.dispatched();
    first.release();
    await s.pull();
    expect(s.model.prompt('build')).toMatch(/Quite sure[\s\S]*cancel the rudeness/);
    expect([await order('cancel'), await order('approve'), await order('input', { text: 'x' })]).toEqual([
      409, 409, 409,
    ]);
  });

  test('is listed by pages, newest first', async ({ given, expect }) => {
    const s = await given(ANSWERS);
    for (const index of [0, 1, 2]) {
      await s.mention('explain', { on: await s.hub.openIssue(s.repo, STRANGER, 'Why?', null) });
      await s.until('passed', index);
    }
    const query = `/v1/runs?repo=${s.repo.fullName.toUpperCase()}&status=passed&limit=2`;
    const first = (await stack.api(query)).body;
    const second = (await stack.api(`${query}&cursor=${first.next_cursor}`)).body;
    expect([first, second].map(({ runs }) => runs.map(({ issue }) => issue))).toEqual([[4, 3], [2]]);
    expect(second.next_cursor).toBeNull();
  });

  test('is not returned for a bad id or query', async ({ expect }) => {
    for (const query of ['status=done', 'limit=0', 'limit=1e9', "cursor='--", 'repo=%00']) {
      expect(await stack.api(`/v1/runs?${query}`)).toMatchObject({
        status: 400,
        text: expect.stringContaining(query.split('=')[0]),
      });
    }
    for (const path of ['nonsense', '%ff', randomUUID(), `${randomUUID()}/events`])
      expect((await stack.api(`/v1/runs/${path}`)).status).toBe(404);
  });
});

describe('events', () => {
  test('stream with no gap or repeat, through concurrent writers, a reconnect and lost notifications', async ({
    given,
    expect,
  }) => {
    const s = await given(ASKS);
    await s.mention();
    const { id } = await s.until('waiting');
    const client = createClient({ url: stack.origin, token: API_TOKEN });
    const followed = (async () => {
      const ids = [];
      for await (const event of followEvents(client, id)) ids.push(event.id);
      return ids;
    })();
    const live = idsIn(await openStream(id));
    const write = (count) =>
      Promise.all(
        Array.from({ length: count }, () => stack.db.transaction((sql) => appendEvent(sql, id, { type: 'test' }))),
      );

    await write(150);
    const resumed = idsIn(await openStream(id, { 'last-event-id': '100' }));
    const listeners =
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'";
    // A stream does not wait for the connection that listens, so that may still be opening.
    await expect.poll(() => stack.db.rows(listeners)).toHaveLength(1);
    await write(150);
    await unwrap(client.POST('/v1/runs/{id}/input', { params: { path: { id } }, body: { text: 'Yes.' } }));

    const streamed = await live;
    const stored = await s.events();
    expect(stored.at(-1)).toMatchObject({ type: 'run_status', status: 'passed' });
    expect([streamed, await followed, await resumed]).toEqual(
      [stored, stored, stored.slice(100)].map((events) => events.map((event) => event.id)),
    );
    expect((await stack.api(`/v1/runs/${id}/events?cursor=2&limit=3`)).body).toEqual({
      events: stored.slice(2, 5),
      next_cursor: '5',
    });
    expect((await openStream(id, { 'last-event-id': 'x' })).status).toBe(400);
  });

  test('refuse a new stream over the limit, until others have closed', async ({ given, expect }) => {
    const s = await given(ASKS);
    await s.mention();
    const { id } = await s.until('waiting');
    const closer = new AbortController();
    const open = () => openStream(id, { 'last-event-id': '9999' }, AbortSignal.any([closer.signal]));
    const streams = await Promise.all(Array.from({ length: MAX_STREAMS }, open));
    expect([streams.every(({ ok }) => ok), (await open()).status]).toEqual([true, 429]);
    closer.abort();
    await expect.poll(async () => (await openStream(id, {}, AbortSignal.timeout(5000))).status).toBe(200);
  });
});

test('health and the API description are public, and everything else needs the token', async ({ expect }) => {
  for (const path of ['/healthz', '/readyz', '/openapi.json'])
    expect((await fetch(stack.origin + path)).status).toBe(200);
  for (const path of ['/v1/runs', '/v1/memory?repo=a/b', '/metrics']) {
    for (const authorization of ['', 'Bearer wrong', `Basic ${API_TOKEN}`]) {
      expect(await stack.api(path, { headers: { authorization } })).toMatchObject({
        status: 401,
        body: { error: { code: 'Unauthorized' } },
      });
    }
  }
});

test('metrics count runs, errors and cost, and hold all that the example alerts use', async ({ given, expect }) => {
  const read = async (name) => Number((await stack.api('/metrics')).text.split(`\n${name} `)[1].split('\n')[0]);
  const names = [
    'pullhand_runs_total{status="failed"}',
    'pullhand_errors_total{code="NoChanges"}',
    'pullhand_cost_usd_total',
  ];
  const before = await Promise.all(names.map(read));
  const s = await given({ hasAllStages: true, script: { build: [built()] } });
  await s.mention();
  await s.until('failed');
  expect((await Promise.all(names.map(read))).map((value, index) => value - before[index])).toEqual([
    1,
    1,
    expect.closeTo(0.03),
  ]);

  const { text } = await stack.api('/metrics');
  const used = parse(readFileSync('docs/alerts.yml', 'utf8')).groups[0].rules.flatMap(({ expr }) =>
    expr.match(/pullhand_\w+(\{\w+="\w+"\})?/g),
  );
  expect(used).toContain('pullhand_errors_total{code="StaleBaseBranch"}');
  expect(used.filter((series) => !text.includes(`\n${series}`))).toEqual([]);
});
