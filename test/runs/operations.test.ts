import { existsSync, mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { afterAll, beforeAll, describe } from 'vitest';
import { nextId } from '../../src/local/github/repository.ts';
import { STRANGER } from '../support/scenario.ts';
import { answered, ask, held, run } from '../support/script.ts';
import { shared } from '../support/shared.ts';
import { posting, useStack } from '../support/stack.ts';

const { test, stack } = useStack(async () => ({
  ...{
    PULLHAND_MAX_RUNS: '3',
    PULLHAND_MAX_RUNS_PER_REPO: '2',
    PULLHAND_MAX_RUNS_PER_USER: '1',
    PULLHAND_RUNS_PER_USER_HOUR: '3',
  },
  ...{
    PULLHAND_ALLOWED_OWNERS: 'Acme, other',
    PULLHAND_MAX_TURNS: '4',
    PULLHAND_MAX_BUDGET_USD: '1',
    PULLHAND_TIMEOUT: '1h',
    PULLHAND_RETENTION_DAYS: '30',
  },
}));
const connection = await Connection.connect({ address: shared.addresses.TEMPORAL_ADDRESS });
const temporal = new Client({ connection });
afterAll(() => connection.close());

const ANSWER = answered('It greets.');
const newPerson = () => `person${nextId()}`;
const statuses = async (s) => (await s.runs()).map(({ status }) => status);
const scheduleOf = (name) => temporal.schedule.getHandle(`${stack.settings.TEMPORAL_TASK_QUEUE}-${name}`);
const triggerSchedule = (name) => scheduleOf(name).trigger('ALLOW_ALL');
const slotsKey = (scope) => `pullhand:admission:${stack.settings.TEMPORAL_TASK_QUEUE}:slots:${scope}`;
const metric = async (series) => Number((await stack.api('/metrics')).text.split(`\n${series} `)[1].split('\n')[0]);

// Housekeeping also runs by the clock. Such a round would count the slot of a run that is just ending as drift, or delete
// an old run before the test has read it.
beforeAll(() => Promise.all(['reconcile', 'tidyUp'].map((name) => scheduleOf(name).pause())));

/** Asks on a new issue, and waits until the run is at work or queued. */
async function request(s, by = newPerson(), text = 'explain') {
  s.repo.writers.add(by);
  const on = await s.hub.openIssue(s.repo, STRANGER, 'Why?', null);
  await s.mention(text, { by, on });
  await s.says(/./, on);
  return on;
}

describe('admission', () => {
  test("queues a person's runs in order, says so, and frees the slot of one that waits", async ({ given, expect }) => {
    const replies = [held(ask('Sure?')), held(ANSWER), held(ANSWER), held(ANSWER)];
    const s = await given({ owner: 'acme', script: { plan: replies } });
    const person = newPerson();
    const first = await request(s, person);
    const second = await request(s, person);
    await request(s, person);
    expect([await statuses(s), s.said(second)[0]]).toEqual([
      ['running', 'pending', 'pending'],
      expect.stringContaining('Queued'),
    ]);
    expect(await metric('pullhand_active_runs{status="pending"}')).toBe(2);

    replies[0].release();
    await replies[1].asked;
    await s.until('waiting');
    await s.say('Yes.', { by: person, on: first });
    await expect.poll(() => statuses(s)).toEqual(['pending', 'running', 'pending']);
    for (const reply of replies) reply.release();
    await expect.poll(() => statuses(s)).toEqual(['passed', 'passed', 'passed']);
    const ids = (await s.runs()).map(({ id }) => id);
    expect(s.model.requests.map(({ labels }) => ids.indexOf(labels.run))).toEqual([0, 1, 0, 2]);
  });

  test("keeps the repository's and the system's limits, and a queued run can be cancelled", async ({
    given,
    expect,
  }) => {
    const reply = held(ANSWER);
    const busy = await given({ owner: 'acme', script: { plan: reply } });
    const other = await given({ owner: 'other', script: { plan: reply } });
    for (const s of [busy, busy, busy, other]) await request(s);
    const last = await request(other);
    expect([await statuses(busy), await statuses(other)]).toEqual([
      ['running', 'running', 'pending'],
      ['running', 'pending'],
    ]);
    await stack.api(`/v1/runs/${(await other.runs())[1].id}/cancel`, posting({}));
    await other.says(/Cancelled/, last);
    reply.release();
    await Promise.all([...[0, 1, 2].map((index) => busy.until('passed', index)), other.until('passed')]);
    expect(other.model.requests).toHaveLength(1);
  });

  test("refuses a run over a person's hourly limit, on the thread and through the API", async ({ given, expect }) => {
    const s = await given({ owner: 'acme', script: { plan: ANSWER } });
    const person = newPerson();
    for (let count = 0; count < 3; count++) await request(s, person);
    const refused = await request(s, person, 'and a fourth');
    expect((await s.until('failed', 3)).error_code).toBe('RateLimitExceeded');
    expect(s.said(refused)).toEqual([expect.stringMatching(/RateLimitExceeded[\s\S]*in 60 min/)]);

    const answers = [];
    for (let count = 0; count < 4; count++)
      answers.push((await stack.api('/v1/runs', posting({ repo: s.repo.fullName, task: 'Why?' }))).status);
    expect([answers, s.repo.issues.length]).toEqual([[201, 201, 201, 429], 8]);
    await expect.poll(async () => (await statuses(s)).filter((status) => status === 'passed')).toHaveLength(6);
  });

  test('spends nothing on an owner who is not allowed', async ({ given, expect }) => {
    const s = await given({ owner: 'acme-imitator' });
    await s.mention();
    await s.dispatched();
    expect((await stack.api('/v1/runs', posting({ repo: s.repo.fullName, issue: 1 }))).body.error.code).toBe(
      'RepoNotOnboarded',
    );
    expect([await s.runs(), s.calls]).toEqual([[], []]);
  });
});

test("limits come from the request, else the repository, and never exceed the operator's", async ({
  given,
  expect,
}) => {
  const s = await given({
    owner: 'acme',
    settings: { max_turns: 3, max_budget_usd: 50, timeout: '9h' },
    script: { plan: run('true') },
  });
  for (const [index, text] of ['go', 'go --max-turns 2 --budget 0.5', 'go --max-turns 500 --budget 100'].entries()) {
    await request(s, newPerson(), text);
    await s.until('failed', index);
  }
  const runs = await Promise.all([0, 1, 2].map((index) => s.until('failed', index)));
  expect(runs.map(({ turns, settings }) => [turns, settings.max_budget_usd, settings.timeout])).toEqual([
    [3, 1, '1h'],
    [2, 0.5, '1h'],
    [4, 1, '1h'],
  ]);
});

describe('housekeeping', () => {
  test('ends a run whose workflow is gone, frees its slot for the next run, and lets it be replayed', async ({
    given,
    expect,
  }) => {
    const stuck = held(ANSWER);
    const s = await given({ owner: 'acme', script: { plan: [stuck, ANSWER, ANSWER] } });
    const person = newPerson();
    const lost = await request(s, person);
    await request(s, person);
    await stuck.asked;
    const [{ id }] = await s.runs();
    // A run frees its slot after it has ended, so one from an earlier test could still count as drift.
    await expect.poll(() => stack.pullhand.valkey.zrange(slotsKey('system'), 0, -1)).toEqual([id]);
    await temporal.workflow.getHandle(`run-${id}`).terminate();
    await triggerSchedule('reconcile');
    await s.until('passed', 1);
    stuck.release();
    expect([(await s.runs())[0].status, s.said(lost).at(-1)]).toEqual([
      'failed',
      expect.stringContaining('no longer exists in Temporal'),
    ]);
    expect([
      await metric('pullhand_drift_total{kind="workflows"}'),
      await metric('pullhand_drift_total{kind="slots"}'),
    ]).toEqual([1, 1]);

    const deadRuns = async () => (await stack.api('/v1/dead-letters')).body.runs.map((each) => each.id);
    expect(await deadRuns()).toEqual([id]);
    expect((await stack.api(`/v1/runs/${id}/retry`, posting({}))).status).toBe(201);
    await s.until('passed', 2);
    expect(await deadRuns()).toEqual([]);
  });

  test('restores the slots that Valkey has lost, each for an hour', async ({ given, expect }) => {
    const reply = held(ANSWER);
    const s = await given({ owner: 'acme', script: { plan: [reply] } });
    await Promise.all([request(s), reply.asked]);
    const { valkey } = stack.pullhand;
    const key = slotsKey(`repo:${s.repo.id}`);
    expect(await valkey.del(key)).toBe(1);
    await triggerSchedule('reconcile');
    await expect.poll(() => valkey.ttl(key)).toBeGreaterThan(3000);
    reply.release();
    await expect.poll(() => valkey.zcard(key)).toBe(0);
  });

  test('deletes old runs and idle folders, and keeps the totals', async ({ given, expect }) => {
    const s = await given({ owner: 'acme', script: { plan: ANSWER } });
    for (const [index, days] of [31, 29].entries()) {
      await request(s);
      await stack.db.rows('UPDATE runs SET ended_at = now() - make_interval(days => $2) WHERE id = $1', [
        (await s.until('passed', index)).id,
        days,
      ]);
    }
    const folders = ['mirrors/1.git', 'workspaces/old', `mirrors/${s.repo.id}.git`].map((name) =>
      join(stack.settings.PULLHAND_DATA_DIR, name),
    );
    for (const folder of folders.slice(0, 2)) {
      mkdirSync(folder);
      utimesSync(folder, 0, 0);
    }
    const total = await metric('pullhand_runs_total{status="passed"}');
    await triggerSchedule('tidyUp');
    await expect
      .poll(async () => [(await s.runs()).map(({ issue }) => issue), folders.map(existsSync)])
      .toEqual([[3], [false, false, true]]);
    expect(await metric('pullhand_runs_total{status="passed"}')).toBe(total);
  });

  test('lists a delivery that was given up, and replays it', async ({ given, expect }) => {
    const s = await given({ owner: 'acme', script: { plan: ANSWER } });
    s.repo.quirks.forbidden = /permission$/;
    await s.mention();
    await s.dispatched();
    s.repo.quirks.forbidden = undefined;
    const { deliveries } = (await stack.api('/v1/dead-letters')).body;
    expect(deliveries).toMatchObject([{ kind: 'comment', error: expect.stringContaining('forbade') }]);
    const replay = async () => (await stack.api(`/v1/deliveries/${deliveries[0].id}/replay`, posting({}))).status;
    expect([await replay(), await replay()]).toEqual([202, 404]);
    await s.until('passed');
  });
});
