import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe } from 'vitest';
import { parse } from 'yaml';
import { askForMissedDeliveries } from '../../src/app/redelivery.ts';
import { newPost, nextId } from '../../src/local/github/repository.ts';
import { BOT, STRANGER, WRITER } from '../support/scenario.ts';
import { answered, ask, held } from '../support/script.ts';
import { eventually } from '../support/shared.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();
const deps = () => ({ ...stack.pullhand, github: stack.pullhand.github.main });
const ANSWERS = { script: { plan: answered('It greets.') } };
const ASKS = { script: { plan: [ask('Sure?'), answered('It greets.')] } };

describe.concurrent('webhooks', () => {
  test('one comment starts one run, however it is delivered or edited', async ({ given, expect }) => {
    const s = await given(ANSWERS);
    const comment = await s.mention();
    const again = () => s.announce('issue_comment', { action: 'created', issue: s.issue, comment });
    await Promise.all([again(), again()]);
    await s.until('passed');
    await again();
    await s.announce('issue_comment', { action: 'edited', issue: s.issue, comment, changes: { body: { from: 'x' } } });
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);
  });

  test("a new issue's body counts, and strangers and bots do not", async ({ given, expect }) => {
    const s = await given(ANSWERS);
    s.repo.writers.add('other[bot]');
    for (const by of [STRANGER, 'other[bot]']) await s.mention('do it', { by });
    await s.announce('issues', { action: 'labeled', issue: s.issue, label: { name: 'pullhand' } }, STRANGER);
    await s.dispatched();
    expect([await s.runs(), s.writes]).toEqual([[], []]);
    await s.hub.openIssue(s.repo, WRITER, 'Why?', 'Could you explain, @helper?');
    expect((await s.until('passed')).issue).toBe(2);
  });

  test('a delivery that is forged, malformed or too large is refused', async ({ expect }) => {
    const headers = { 'x-github-event': 'issues', 'x-github-delivery': 'forged' };
    const send = (body, signature) =>
      fetch(stack.hub.webhookUrl, { method: 'POST', body, headers: { ...headers, 'x-hub-signature-256': signature } });
    for (const signature of [`sha256=${'0'.repeat(64)}`, 'sha256=', '', 'é'])
      expect((await send('{}', signature)).status).toBe(401);
    expect(await stack.hub.deliver({ guid: 'malformed', event: 'issues', body: '{"action"' })).toBe(400);
    // The server may hang up before the client has sent it all.
    expect([413, 0]).toContain(
      await stack.hub.deliver({ guid: 'large', event: 'issues', body: JSON.stringify({ x: 'x'.repeat(27e6) }) }),
    );
  });

  test('a mention survives GitHub failing while it is dispatched', async ({ given, expect }) => {
    const s = await given(ANSWERS);
    const outage = s.fault(/permission$/, { status: 500 });
    await s.mention();
    await s.until('passed');
    expect(outage.times).toBe(0);
  });

  test('a run that ends while GitHub is down reports when it is back', async ({ given, expect }) => {
    const slow = held(answered('It greets.'));
    const s = await given({ script: { plan: slow } });
    await Promise.all([s.mention(), s.says(/./), slow.asked]);
    const outage = s.fault(/^POST .*comments$/, { status: 503, times: 1000 });
    slow.release();
    await expect.poll(() => outage.times).toBeLessThan(999);
    expect(s.said()).toHaveLength(1);
    outage.times = 0;
    await expect.poll(() => s.said()[1]).toContain('It greets.');
    await s.until('passed');
  });

  test('a duplicate comment that GitHub created late is deleted, and a quotation of it is not', async ({
    given,
    expect,
  }) => {
    const s = await given(ANSWERS);
    s.fault(/^POST \/issues\/1\/comments/, { status: 504 });
    await s.mention('help');
    const body = await s.says(/<!-- pullhand:/);
    const [first] = s.repo.comments.slice(-1);
    const quotation = await s.say(body, { by: 'other[bot]' });
    await s.say(body, { by: BOT });
    await expect.poll(() => s.said().length).toBe(2);
    await expect
      .poll(() => stack.db.rows(`SELECT FROM inbox WHERE key = $1 AND state = 'done'`, [`echo:issue:${quotation.id}`]))
      .toHaveLength(1);
    expect(s.repo.comments.slice(1)).toEqual([first, quotation]);
  });

  test('a pull request that GitHub created late is used as the result', async ({ given, expect }) => {
    const s = await given();
    const late = () =>
      s.hub.openIssue(s.repo, BOT, 'Late', '', { head: 'pullhand/1-the-greeting-is-rude', base: 'main' });
    s.fault(/^POST \/pulls$/, { status: 504 });
    s.fault(/^POST \/pulls$/, { meanwhile: late });
    await s.mention();
    expect((await s.until('passed')).pr_url).toMatch(/pull\/2$/);
    expect(s.repo.pulls).toHaveLength(1);
  });
});

describe.concurrent('installations', () => {
  function dispatchedFor(installationId) {
    const query = `SELECT FROM inbox WHERE state = 'pending' AND lane = 'installation:' || $1`;
    return eventually('its deliveries', async () => !(await stack.db.rows(query, [String(installationId)])).length);
  }

  test.for([
    ['installation_repositories', (repo) => ({ action: 'removed', repositories_removed: [{ id: repo.id }] })],
    ['installation', () => ({ action: 'suspend' })],
    ['installation', () => ({ action: 'deleted' })],
    ['repository', () => ({ action: 'archived' })],
  ])(
    'losing a repository by %s cancels its runs, without another write',
    async ([event, fields], { given, expect }) => {
      const s = await given(ASKS);
      await s.mention();
      await s.until('waiting');
      const before = s.writes.length;
      await s.announce(event, fields(s.repo));
      await s.until('cancelled');
      expect(s.writes).toHaveLength(before);

      await s.announce('installation_repositories', {
        action: 'added',
        repositories_added: [{ id: s.repo.id, full_name: s.repo.fullName }],
      });
      await s.mention('retry');
      await s.until('passed', 1);
    },
  );

  test('a waiting run follows its repository to a new name and owner', async ({ given, expect }) => {
    const s = await given(ASKS);
    await s.mention();
    await s.until('waiting');
    const formerInstallation = s.repo.installationId;
    Object.assign(s.repo, { fullName: `new-owner${nextId()}/renamed`, installationId: nextId() });
    stack.scenarios.set(s.repo.fullName, s);
    // Each installation has a lane of its own, so nothing else keeps these deliveries in order.
    await s.announce('repository', { action: 'transferred' });
    await dispatchedFor(s.repo.installationId);
    await s.announce('installation', { action: 'deleted', installation: { id: formerInstallation } });
    await dispatchedFor(formerInstallation);
    await s.say('Yes.');
    expect((await s.until('passed')).repo).toBe(s.repo.fullName);
  });
});

describe('recovery', () => {
  test('a missed delivery is requested again, however often that has failed', async ({ given, expect }) => {
    const s = await given(ANSWERS);
    const { webhookUrl } = stack.hub;
    stack.hub.attempts.length = 0;
    stack.hub.webhookUrl = undefined;
    await s.mention();
    for (let tries = 2; tries <= 7; tries++) {
      await askForMissedDeliveries(deps());
      await expect.poll(() => stack.hub.attempts.length).toBe(tries);
    }
    stack.hub.webhookUrl = webhookUrl;
    expect(await s.runs()).toEqual([]);
    await askForMissedDeliveries(deps());
    await s.until('passed');
  });

  test('comments that arrive after later ones neither repeat a request nor cancel it', async ({ given, expect }) => {
    const s = await given(ASKS);
    const [mention, cancel] = ['@helper please fix this', '@helper cancel'].map((body) => newPost(WRITER, body));
    const arrives = (comment) => s.announce('issue_comment', { action: 'created', issue: s.issue, comment });
    await s.mention();
    await s.until('waiting');
    await arrives(cancel);
    await s.says(/so I ignored it/);
    await s.say('Yes.');
    await s.until('passed');
    await arrives(mention);
    await s.says(/Ask again/);
    expect(await s.runs()).toHaveLength(1);
  });

  test('a delivery that could not be stored is requested again within seconds', async ({ given, expect }) => {
    const s = await given(ANSWERS);
    await stack.db.rows('ALTER TABLE inbox ADD CONSTRAINT away CHECK (false) NOT VALID');
    await s.mention().finally(() => stack.db.rows('ALTER TABLE inbox DROP CONSTRAINT away'));
    expect(stack.hub.attempts.findLast(({ body }) => body.includes('please fix')).status_code).toBe(500);
    await s.until('passed');
  });
});

test("GitHub's example of every subscribed event is stored and dispatched without an error", async ({
  given,
  expect,
}) => {
  const s = await given(ANSWERS);
  const subscribed = [
    ...parse(readFileSync('app.yml', 'utf8')).default_events,
    'installation',
    'installation_repositories',
    'ping',
  ];
  const kinds = createRequire(import.meta.url)('@octokit/webhooks-examples').filter(({ name }) =>
    subscribed.includes(name),
  );
  expect(kinds).toHaveLength(subscribed.length);
  const prefix = randomUUID();

  for (const { name, examples } of kinds) {
    for (const [index, example] of examples.entries()) {
      // Once as published, and once as if from this installation, so that the handlers do their work.
      const here = { ...example, installation: { id: s.repo.installationId }, repository: s.hub.describe(s.repo) };
      const { installation: _, ...bare } = example;
      for (const [copy, payload] of [name.startsWith('installation') ? example : bare, here].entries()) {
        const status = await s.hub.deliver({
          guid: `${prefix}-${name}-${index}-${copy}`,
          event: name,
          body: JSON.stringify(payload),
        });
        expect(status, `${name} ${index}`).toBe(200);
      }
    }
  }
  const stored = () => stack.db.rows('SELECT state, error FROM inbox WHERE delivery_id LIKE $1', [`${prefix}%`]);
  await eventually('the inbox to empty', async () => {
    // So many pushes to one pull request are a burst, whose last would otherwise wait for a minute.
    await stack.db.rows('UPDATE inbox SET due_at = now() WHERE delivery_id LIKE $1 AND attempts = 0', [`${prefix}%`]);
    return (await stored()).every(({ state, error }) => state !== 'pending' || error);
  });
  expect((await stored()).filter(({ error }) => error)).toEqual([]);
  expect((await stored()).length).toBeGreaterThan(30);
});
