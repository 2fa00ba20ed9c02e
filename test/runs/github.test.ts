import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe } from 'vitest';
import { ProxiedDeliveries } from '../../src/app/proxied-deliveries.ts';
import { askForMissedDeliveries } from '../../src/app/redelivery.ts';
import { newPost } from '../../src/local/github/repository.ts';
import { headOf, STRANGER, WRITER } from '../support/scenario.ts';
import { answered, ask, built, FIX_GREETING, held, put } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { test, stack } = useStack();
const CI = '.github/workflows/ci.yml';
const ANSWERS = { script: { plan: answered('It greets.') } };
const PNG = Buffer.from('89504e470d0a1a0a0000', 'hex');

/** Writes a comment now, and returns the function that delivers its webhook. */
function writtenNow(s, body, by = WRITER) {
  const comment = { ...newPost(by, body), issue: 1 };
  s.repo.comments.push(comment);
  return () => s.announce('issue_comment', { action: 'created', issue: s.issue, comment }, by);
}

/** Resolves with what `write` returns. It runs before GitHub confirms the question, and so before any reply timeout. */
function onQuestion(s, write) {
  return new Promise((resolve) => {
    const meanwhile = () => /Which word/.test(s.said().at(-1)) && resolve(write());
    s.fault(/^POST .*comments$/, { times: 2, isApplied: true, meanwhile });
  });
}

describe.concurrent('workflow files', () => {
  test('that change on the base move the work onto it, with nothing built twice', async ({ given, expect }) => {
    const bump = () => s.push({ [CI]: 'on: push # v6\n' }).then(() => FIX_GREETING);
    const s = await given({ files: { [CI]: 'on: push # v5\n' }, script: { build: [bump, built()] } });
    s.repo.quirks.guardsWorkflows = true;
    await s.mention();
    const head = headOf(await s.pull());
    expect([await s.repo.resolve(`${head}^`), await s.changed(head)]).toEqual([await s.repo.head(), ['greet.sh']]);
    expect(await s.repo.branches()).toEqual(['main', head]);
  });

  test("that are newer than a fork's pull request are merged into it", async ({ given, expect }) => {
    const s = await given({ files: { [CI]: 'on: push # v5\n' } });
    s.repo.quirks.guardsWorkflows = true;
    const theirs = await s.openPull({ theirs: 'x' }, { by: STRANGER, isFromFork: true });
    const base = await s.push({ [CI]: 'on: push # v6\n' });
    await s.mention('finish this', { on: theirs });
    const head = headOf(await s.pull());
    expect(await s.git('rev-parse', `${head}^1`, `${head}^2`)).toBe(await s.git('rev-parse', 'refs/pull/2/head', base));
    expect(await s.changed(head)).toEqual(['greet.sh', 'theirs']);
  });

  test('that a fork has changed stop the run before the model is called', async ({ given, expect }) => {
    const s = await given();
    const theirs = await s.openPull({ [CI]: 'on: push\n' }, { by: STRANGER, isFromFork: true });
    await s.mention('finish this', { on: theirs });
    expect([(await s.until('failed')).error_code, s.model.requests]).toEqual(['GitHubForbidden', []]);
    expect(s.said(theirs).at(-1)).toMatch(/ci\.yml.*`workflows` permission/);
  });

  test('of another base are checked with GitHub before the model is called', async ({ given, expect }) => {
    const s = await given();
    await s.push({ [CI]: 'on: push\n' }, 'release');
    s.repo.quirks.guardsWorkflows = true;
    await s.mention('fix this --base release');
    expect([(await s.until('failed')).error_code, s.model.requests]).toEqual(['GitHubForbidden', []]);
    s.repo.quirks.guardsWorkflows = false;
    await s.mention('retry');
    await s.pull(1);
    expect(await s.git('for-each-ref', 'refs/pullhand')).toBe('');
  });
});

describe.concurrent('when GitHub misbehaves', () => {
  test('a lagging token, a new branch that lags and no sub-issues still give a pull request', async ({
    given,
    expect,
  }) => {
    const s = await given({ hasAllStages: true, settings: { sub_issues: true } });
    Object.assign(s.repo.quirks, { tokenLag: { ms: 1000, status: 404 }, newBranchLagMs: 2000, lacksSubIssues: true });
    await s.mention();
    await s.pull();
    expect(s.repo.pulls).toHaveLength(1);
    expect(s.repo.issues[1]).toMatchObject({ state: 'closed', body: expect.stringContaining('#1') });
  });

  test('settings that are cut off are read again', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true, settings: { plan_approval: true } });
    s.repo.quirks.cutOff = { on: /pullhand\.yml/, times: 1 };
    await s.mention();
    expect((await s.until('waiting')).approvals).toHaveLength(1);
  });

  test('a merge queue is reported before the work starts, or waited for after it', async ({ given, expect }) => {
    const enqueue = () => s.hub.setQueued(s.repo, pull, true).then(() => built());
    const s = await given({ script: { build: [FIX_GREETING, enqueue] } });
    const pull = await s.openPull({ theirs: 'x' });
    await enqueue();
    await s.mention('fix it', { on: pull });
    expect([(await s.until('failed')).error_message, s.model.requests]).toEqual([
      expect.stringContaining('merge queue'),
      [],
    ]);

    await s.hub.setQueued(s.repo, pull, false);
    await s.mention('retry', { on: pull });
    await s.until('waiting', 1);
    expect(s.said(pull).at(-1)).toContain('Take it out of the queue, then say `@helper approve`');
    await s.hub.setQueued(s.repo, pull, false);
    await s.mention('approve', { on: pull });
    await s.until('passed', 1);
    expect(await s.changed('topic')).toEqual(['greet.sh', 'theirs']);
  });

  test('a locked issue costs nothing, and a new issue says why', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    s.issue.locked = true;
    await s.mention();
    expect([(await s.until('failed')).error_code, s.model.requests]).toEqual(['GitHubForbidden', []]);
    expect(s.repo.issues.slice(1)).toMatchObject([
      { body: expect.stringMatching(/meant for #1\. Unlock that thread/) },
    ]);
  });

  test('an answer is still posted if the thread is locked meanwhile', async ({ given, expect }) => {
    function lock() {
      s.issue.locked = true;
      return answered('It greets.');
    }
    const s = await given({ script: { plan: lock } });
    await s.mention();
    await s.until('passed');
    expect(s.repo.issues[1].body).toContain('It greets.');
  });

  test('a transferred issue starts nothing', async ({ given, expect }) => {
    const [from, to] = await Promise.all([given(), given()]);
    Object.assign(from.issue, newPost(WRITER, '@helper please fix this'));
    await stack.hub.transferIssue(from.repo, from.issue, to.repo, WRITER);
    await to.dispatched();
    expect(await to.runs()).toEqual([]);
  });

  test("a stranger's review is read as it was at the request, and a review's private image is shown", async ({
    given,
    expect,
  }) => {
    const s = await given();
    const pull = await s.openPull({ theirs: 'x' });
    await s.review(pull, 'commented', 'The first wording.', [], STRANGER);
    await s.dispatched();
    const name = randomUUID();
    stack.github.uploads.set(name, () => new Response(PNG));
    s.fault(/reviews$/, { meanwhile: () => s.hub.editReview(s.repo, pull, s.repo.reviews[0], 'SWAPPED') });
    await s.review(pull, 'commented', '', [`@helper see ![](${s.hub.origin}/user-attachments/assets/${name})`]);
    await s.until('passed');
    const [{ text }, image] = s.model.of('build')[0].messages[1].content;
    expect([text.includes('The first wording.'), text.includes('SWAPPED')]).toEqual([true, false]);
    expect(image.image_url.url).toContain(PNG.toString('base64'));
  });

  test('CI is repaired without a log that cannot be reached', async ({ given, expect }) => {
    const s = await given({ script: { build: [FIX_GREETING, built(), put('more', 'x'), built()] } });
    s.repo.quirks.isLogStoreDown = true;
    await s.mention();
    await s.failCi(headOf(await s.pull()), 'lint', 'UNREAD');
    await s.until('passed', 1);
    expect(s.model.prompt('build')).toContain('log could not be read');
  });
});

describe.concurrent('waiting', () => {
  test.for([
    ['ci', (s, pull) => s.failCi(headOf(pull), 'lint')],
    ['conflict', (s) => s.push({ 'greet.sh': 'echo "Hi, $1"\n' })],
  ])(
    'with %s to repair asks GitHub nothing, and repairs once the run has ended',
    async ([cause, happen], { given, expect }) => {
      const s = await given({ script: { build: [FIX_GREETING, built(), ask('Sure?'), ask('And this?')] } });
      await s.mention();
      const pull = await s.pull();
      await s.mention('one more thing', { on: pull });
      const { id } = await s.until('waiting', 1);
      await happen(s, pull);
      const aside = () =>
        stack.db.rows(`SELECT FROM inbox WHERE awaited_run = $1 AND due_at > now() + interval '50 minutes'`, [id]);
      await expect.poll(aside).toHaveLength(1);
      expect(s.calls.findLast(({ line }) => line === 'GET /pulls/2').at).toBeLessThan(s.writes.at(-1).at);
      await s.mention('cancel', { on: pull });
      await s.until('waiting', 2);
      expect(await s.events(2)).toContainEqual(expect.objectContaining({ type: 'run_created', cause }));
    },
  );

  test('an answer that was written in time restarts the run that timed out without it', async ({ given, expect }) => {
    const s = await given({
      settings: { reply_timeout: '1s' },
      script: { build: [ask('Which word?'), FIX_GREETING, built()] },
    });
    const written = onQuestion(s, () => [writtenNow(s, 'Yo.', STRANGER), writtenNow(s, 'Hello will do.')]);
    await s.mention('make it polite');
    const [bystander, inTime] = await written;
    await s.until('timed_out');
    await sleep(1000);
    await Promise.all([bystander(), s.say('Too late.')]);
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);
    await inTime();
    await s.pull(1);
    expect(s.model.prompt('build')).toMatch(/make it polite[\s\S]*Which word\?[\s\S]*Hello will do/);
  });

  test('an answer that was written in time reaches the run that took the default', async ({ given, expect }) => {
    const working = held(FIX_GREETING);
    const s = await given({
      settings: { reply_timeout: '1s' },
      script: { build: [ask('Which word?', { default: 'Hi' }), working, built()] },
    });
    const written = onQuestion(s, () => [writtenNow(s, 'Hello will do.'), writtenNow(s, 'Or Howdy.')]);
    await s.mention();
    const [first, second] = await written;
    await working.asked;
    await first();
    await s.dispatched();
    working.release();
    await s.pull();
    expect(s.model.prompt('build')).toContain('Hello will do.');
    await second();
    await s.says(/delivered late, and the run had already continued/);
  });

  test.for([
    ['a comment', (s) => s.mention('cancel')],
    ['closing', (s) => s.close()],
    ['the API', (_, id) => stack.api(`/v1/runs/${id}/cancel`, posting({}))],
  ])(
    'a cancel by %s passes what is stuck before it, and that starts nothing',
    async ([, cancel], { given, expect }) => {
      const working = held(built());
      const s = await given({ script: { build: [working] } });
      await s.mention();
      await working.asked;
      s.repo.writers.add('colleague');
      const outage = s.fault(/colleague\/permission/, { status: 502, times: 999 });
      await s.mention('and this too', { by: 'colleague' });
      await s.mention('cancel', { by: STRANGER });
      await cancel(s, (await s.runs())[0].id);
      await s.until('cancelled');
      outage.times = 0;
      working.release();
      await s.dispatched();
      expect(await s.runs()).toHaveLength(1);
    },
  );

  test("a stranger's cancel neither stops the run nor drops a pending answer", async ({ given, expect }) => {
    const s = await given({ script: { plan: [ask('Sure?'), answered('It greets.')] } });
    await s.mention();
    await s.until('waiting');
    const outage = s.fault(/maintainer\/permission/, { status: 502, times: 999 });
    await s.say('Yes.');
    await s.mention('cancel', { by: STRANGER });
    const checks = () => s.calls.filter(({ line }) => line.includes(STRANGER)).length;
    const before = checks();
    await expect.poll(checks).toBeGreaterThan(before);
    outage.times = 0;
    await s.until('passed');
  });
});

test('an event that the webhook proxy lost is read from GitHub, and handled once', async ({ given, expect }) => {
  const s = await given(ANSWERS);
  const { webhookUrl } = stack.hub;
  stack.hub.attempts.length = 0;
  Object.assign(stack.hub, { isBehindProxy: true, webhookUrl: undefined });
  await s.mention();
  Object.assign(stack.hub, { isBehindProxy: false, webhookUrl });
  const check = () =>
    askForMissedDeliveries({ ...stack.pullhand, github: stack.pullhand.github.main, proxied: new ProxiedDeliveries() });
  expect(await check()).toBe(1);
  await s.until('passed');
  await check();
  await s.dispatched();
  expect(await s.runs()).toHaveLength(1);
});
