import {
  becomes,
  button,
  confirm,
  flawsOf,
  link,
  region,
  sees,
  signIn,
  view,
  withBrowser,
} from '../inspector/browsing.ts';
import { answered, ask, built, FIX_GREETING, held, planned, step } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack();
const test = withBrowser({ stack, ...rest });

/** Both clicks come before the page can draw itself again. */
const clickTwice = (locator) => locator.evaluate((element) => [element.click(), element.click()]);
const errorOf = (page, label) =>
  page.locator('.field', { has: page.getByLabel(label, { exact: true }) }).getByRole('alert');

test.concurrent('an answer counts once, is not asked for again, and stays in view', async ({ given, open, expect }) => {
  const first = held(ask('Which greeting?', { options: ['Hello'] }));
  const s = await given({ script: { build: [first, ask('Which farewell?'), FIX_GREETING, built()] } });
  await s.mention();
  await first.asked;
  const [{ id }] = await s.runs();
  const page = await open(`/runs/${id}/conversation`);
  await page.getByLabel('Steer the run').fill('Mind the comma.');
  await view(page, 'Progress');
  await view(page, 'Log');
  first.release();
  expect(await page.getByLabel('This is kept until').inputValue()).toBe('Mind the comma.');
  expect(await flawsOf(page)).toEqual([]);

  await clickTwice(button(page, 'Hello'));
  await sees(region(page, 'Wren asks'), 'Which farewell?');
  // A delivery that is not due yet holds up the answer behind it, as a slow one would.
  const lane = `(SELECT lane FROM inbox WHERE happening ->> 'runId' = $1 LIMIT 1)`;
  await stack.db.rows(
    `UPDATE inbox SET state = 'pending', due_at = now() + interval '1 hour' WHERE lane = ${lane} AND happening ->> 'runId' = $1`,
    [id],
  );
  await page.getByLabel('Your answer').fill('Cheerio');
  await clickTwice(button(region(page, 'Wren asks'), 'Send'));
  await sees(page, 'Answered. Waiting');
  await page.reload();
  await sees(page, 'Answered. Waiting');
  expect((await stack.api(`/v1/runs/${id}/input`, posting({ text: 'Cheerio', question: 2 }))).status).toBe(202);
  await stack.db.rows(`UPDATE inbox SET due_at = now() WHERE lane = ${lane}`, [id]);
  expect((await s.pull()).body.match(/Cheerio/g)).toHaveLength(1);
  expect((await s.events()).filter(({ type }) => type === 'human_input')).toHaveLength(2);

  await view(page, 'Progress');
  await sees(page.locator('section', { hasText: 'Questions and answers' }), /Which farewell\?.*answered.*Cheerio/);
  await button(page, 'Retry').click();
  await sees(page.getByRole('dialog'), 'It opens a second pull request');
  expect(await flawsOf(page)).toEqual([]);
  await button(page, 'Not now').click();
  expect(await s.runs()).toHaveLength(1);
});

test.concurrent('a page that has lost its connection cannot approve a newer plan', async ({ given, open, expect }) => {
  const s = await given({
    settings: { plan_approval: true },
    script: { plan: [planned(step('old')), planned(step('new'))] },
  });
  await s.mention();
  const { id } = await s.until('waiting');
  const page = await open(`/runs/${id}`);
  await sees(region(page, 'waits for approval'), 'Step old');
  await page.route(/\/events\?/, (route) => route.abort());
  await page.reload();
  await becomes(page, 'Reconnecting');
  await page.route(`**/v1/runs/${id}`, (route) => route.abort());
  await s.mention('plan it anew');
  await s.says(/Step new/);
  await button(page, 'Approve the plan').click();
  await sees(page.getByRole('alert'), 'the run has moved on');
  expect((await s.until('waiting')).approvals.map(({ decision }) => decision)).toEqual(['rejected', 'pending']);
  await page.unrouteAll();
  await sees(region(page, 'waits for approval'), 'Step new');
  await clickTwice(button(page, 'Approve the plan'));
  await becomes(page, 'Passed');
});

test.concurrent('New run keeps what was typed, explains its fields, and opens one issue', async ({
  given,
  open,
  expect,
}) => {
  const s = await given();
  const page = await open('/runs/new');
  const start = () => button(page, 'Start the run').click();
  await page.getByLabel('Repository').fill(s.repo.fullName);
  await page.getByLabel('Task').fill('Greet politely');
  await page.getByLabel('Kind of run').selectOption('verify');
  await start();
  await sees(errorOf(page, 'Pull request'), 'needs the number of a pull request');
  await page.getByLabel('Kind of run').selectOption('implement');
  await page.context().clearCookies();
  await start();
  await signIn(page);
  expect(await page.getByLabel('Task').inputValue()).toBe('Greet politely');

  await page.getByLabel('Budget').fill('500');
  await start();
  await sees(errorOf(page, 'Budget in dollars'), 'Give a number from 0.01 to 100.');
  expect(await flawsOf(page)).toEqual([]);
  await page.getByLabel('Budget').fill('0,50');
  expect(await page.getByRole('alert').count()).toBe(0);
  await page.getByLabel('Base branch').fill('mian');
  await start();
  await sees(errorOf(page, 'Base branch'), 'has no branch of this name');
  expect(s.repo.issues).toHaveLength(1);

  await page.getByLabel('Base branch').clear();
  const answer = held();
  await page.route('**/v1/runs', async (route) => {
    await route.fetch();
    await answer();
    await route.fulfill({ status: 502 });
  });
  await start();
  await answer.asked;
  expect(await button(page, 'Cancel').isDisabled()).toBe(true);
  answer.release();
  await sees(page.getByRole('alert'), '502');
  await page.unrouteAll();
  await page.getByLabel('Task').fill('Greet very politely');
  await start();
  await link(page, 'this run').click();
  await becomes(page, 'Passed');
  expect((await s.until('passed')).settings.max_budget_usd).toBe(0.5);
  expect(s.repo.issues.filter(({ pull_request }) => !pull_request)).toHaveLength(2);
});

test.concurrent("saving an environment keeps another person's change, and removing it warns", async ({
  given,
  open,
  expect,
}) => {
  const settings = { image: 'postgres:17', port: 5432 };
  await stack.api('/v1/environments', posting({ name: 'shared', kind: 'container', settings }));
  const page = await open('/environments/shared');
  await button(page, 'Edit').click();
  const theirs = { capacity: 4, settings: { ...settings, port: 5433 } };
  await stack.api('/v1/environments/shared', { ...posting(theirs), method: 'PATCH' });
  await sees(page, '0 of 4 in use');
  await page.getByLabel('Data folder').fill('/var/lib/data/');
  await page.context().clearCookies();
  await signIn(page);
  await button(page, 'Save').click();
  await sees(errorOf(page, 'Data folder'), 'no / at its end');
  expect(await flawsOf(page)).toEqual([]);
  await page.getByLabel('Data folder').fill('/var/lib/data');
  await button(page, 'Save').click();
  await page.getByRole('form').waitFor({ state: 'detached' });
  expect((await stack.api('/v1/environments/shared')).body).toMatchObject({
    capacity: 4,
    settings: { port: 5433, data: '/var/lib/data' },
  });

  const s = await given({
    settings: { plan_approval: true },
    script: { plan: [planned({ ...step('db'), environment: 'shared' })] },
  });
  await s.mention();
  const { id } = await s.until('waiting');
  await button(page, 'Remove').click();
  await link(page.getByRole('dialog'), id.slice(0, 8)).waitFor();
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('an answer that is deleted from memory is not told to the next run', async ({
  given,
  open,
  expect,
}) => {
  const plan = [ask('Which dialect?'), ask('Which tone?'), answered('Noted.'), answered('Again.')];
  const s = await given({ script: { plan } });
  await s.mention();
  const page = await open(`/runs/${(await s.until('waiting')).id}`);
  for (const [question, answer] of Object.entries({ dialect: 'Scottish', tone: 'Gruff' })) {
    await sees(region(page, 'asks'), question);
    await page.getByLabel('Your answer').fill(answer);
    await button(page, 'Send').click();
  }
  await s.until('passed');
  await page.goto(`/memory?repo=${s.repo.fullName}`);
  const memory = page.getByRole('listitem').filter({ hasText: 'Scottish' });
  await confirm(memory, 'Delete');
  await memory.waitFor({ state: 'detached' });
  await s.mention('and now?');
  await s.until('passed', 1);
  expect(['Scottish', 'Gruff'].map((word) => s.model.prompt('plan').includes(word))).toEqual([false, true]);
});

test.concurrent('steering counts once and answers no unseen question, and an unsent answer is kept', async ({
  given,
  open,
  expect,
}) => {
  const question = held(ask('Shall I drop the table?', { options: ['Keep it', 'Drop it'] }));
  const s = await given({ script: { build: [question, FIX_GREETING, built()] } });
  await s.mention();
  await question.asked;
  const [{ id }] = await s.runs();
  const page = await open(`/runs/${id}/conversation`);
  await page.getByLabel('Steer the run').fill('Yes, use tabs.');
  await page.route(/\/events\?.*cursor=\d+$/, (route) => route.abort());
  await page.reload();
  await becomes(page, 'Reconnecting');
  await page.route(`**/v1/runs/${id}`, (route) => route.abort());
  question.release();
  await s.until('waiting');
  await page.route('**/input', (route) => route.fetch().then(() => route.fulfill({ status: 502 })), { times: 1 });
  await button(page, 'Send').click();
  await sees(page.getByRole('alert'), '502');
  await button(page, 'Send').click();
  await expect.poll(() => page.getByLabel('Steer the run').inputValue()).toBe('');
  await s.dispatched();
  expect((await s.events()).filter(({ type }) => type === 'human_input')).toMatchObject([{ kind: 'steering' }]);

  await page.unrouteAll();
  await page.getByLabel('Your answer').fill('Let me think.');
  await s.say('1');
  expect(await page.getByLabel('its question is no longer open').inputValue()).toBe('Let me think.');
  await view(page, 'Progress');
  await sees(page.locator('section', { hasText: 'Questions and answers' }), 'Keep it');
  await s.until('passed');
});
