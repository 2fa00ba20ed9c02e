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
import { ask, built, FIX_GREETING, held, judged, planned, put, refused, run, step } from '../support/script.ts';
import { API_TOKEN, useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack();
const test = withBrowser({ stack, ...rest });

test.concurrent('a person signs in, watches a run, answers it and sees it pass', async ({ given, open, expect }) => {
  const markup = `<img src=x onerror="alert(1)"><script>alert(2)</script><b>bold</b>`;
  const question = held(ask(`Which greeting? ${markup}`));
  const s = await given({
    title: `Rude ${markup}`,
    body: `**Please** fix it. ${markup}\n\n![pixel](${stack.hub.origin}/pixel.png) [here](javascript:alert(3))`,
    script: {
      build: [run(`echo '${markup}' | tr b B`), question, FIX_GREETING, built({ notes: ['Greet in English.'] })],
    },
  });
  const page = await open(`/?repo=${s.repo.fullName}`, { isSignedIn: false });
  await signIn(page, 'wrong');
  await sees(page, 'That is not the token');
  expect(await flawsOf(page)).toEqual([]);
  await signIn(page);
  await sees(page, 'No run matches');
  expect(await page.evaluate(() => [location.href, document.cookie, JSON.stringify(localStorage)].join())).not.toMatch(
    new RegExp(`${API_TOKEN}|pullhand_`),
  );

  await s.mention();
  await link(page, `Rude ${markup}`).click();
  await becomes(page, 'Running');
  await page.locator('.prose strong', { hasText: 'Please' }).waitFor();
  await sees(page, `fix it. ${markup}`);
  await link(page, '[image: pixel]').waitFor();
  const injected = page.locator('main :is(img, script, b, a[href^="javascript"])');
  expect(await injected.count()).toBe(0);

  // The stream breaks, and the page reconnects by itself.
  await question.asked;
  await page.route(/\/events\?/, (route) => route.fulfill({ status: 502 }));
  await page.reload();
  await becomes(page, 'Reconnecting');
  await page.unrouteAll();
  await view(page, 'Log');
  await sees(page.getByRole('log', { name: 'Conversation' }), '<B>Bold</B>');
  question.release();
  await sees(region(page, 'Wren asks'), `Which greeting? ${markup}`);
  expect(await injected.count()).toBe(0);
  await page.getByLabel('Your answer').fill('Hello will do.');
  await page.getByLabel('Your answer').press('Control+Enter');
  await becomes(page, 'Passed');
  expect(s.model.toolResults('build').join()).toContain('Hello will do.');
  expect(await link(page, 'Pull request').getAttribute('href')).toMatch(/\/pull\/2$/);

  await page.getByLabel('Find in').fill('go away');
  await page.getByLabel('Find in').press('Enter');
  await page.locator('.diff-code-insert', { hasText: 'Hello' }).waitFor();
  await view(page, 'Evidence');
  await sees(page, 'wrong greeting: Go away');

  await page.goto(`/memory?repo=${s.repo.fullName}`);
  const note = page.getByRole('listitem').filter({ hasText: 'Greet in English.' });
  await note.waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await confirm(note, 'Delete');
  await note.waitFor({ state: 'detached' });
  expect((await stack.api(`/v1/memory?repo=${s.repo.fullName}`)).text).not.toContain('Greet in English.');

  await button(page, 'Sign out').click();
  await page.getByLabel('API token').waitFor();
});

test.concurrent('a graph shows its questions and its replan, in views that axe passes', async ({
  given,
  open,
  expect,
}) => {
  const slow = held(ask('Which right?'));
  const builds = {
    left: [ask('Which left?', { options: ['Port'] }), FIX_GREETING, built()],
    right: [slow, put('right', 'x'), built(), built()],
    again: [put('again', 'x'), built()],
  };
  const s = await given({
    script: {
      plan: [planned(step('left'), step('right')), planned(step('again', ['left']))],
      build({ labels }) {
        const reply = builds[labels.task].shift();
        return reply === slow ? slow() : reply;
      },
      verify: ({ labels }) => judged(labels.task === 'right' ? 'fail' : 'pass'),
    },
  });
  await s.mention();
  // While another task is at work, the run is not `waiting`.
  await slow.asked;
  const page = await open('/');
  const waiting = region(page, 'Waiting for a person').getByRole('listitem').filter({ hasText: s.repo.fullName });
  await waiting.waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await waiting.click();
  slow.release();

  const left = region(page, 'about “Step left”');
  const right = region(page, 'about “Step right”');
  await right.getByLabel('Your answer').fill('Starboard');
  await left.waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await button(right, 'Send').click();
  await button(left, 'Port').click();
  await becomes(page, 'Passed');
  const toldTo = (task) => s.model.of('build').findLast(({ labels }) => labels.task === task).body;
  expect([toldTo('left'), toldTo('right')].map((body) => body.includes('Starboard'))).toEqual([false, true]);
  await sees(region(page, 'Task graph').getByRole('link', { name: 'Step right' }), 'dropped');

  const signs = {
    Progress: 'replan 1',
    Log: 'My verdict is proceed',
    Diff: 'greet.sh',
    Evidence: 'exit 0',
    Details: 'Step again',
    Actions: 'Workspace write',
    Tasks: 'left: result.summary',
    Artifacts: 'Manifest',
    Cost: 'Cost by task',
  };
  for (const [name, sign] of Object.entries(signs)) {
    await view(page, name);
    await sees(page, sign);
    expect(await flawsOf(page), name).toEqual([]);
  }
  await page.reload();
  await sees(page, 'Cost by task');

  await page.goto(`/overview?repo=${s.repo.fullName}&by=model`);
  await sees(region(page, 'Figures'), 'openai-compatible/scripted');
  await sees(page, `$${(s.model.requests.length / 100).toFixed(2)}`);
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('a person approves a plan, retries a failure and cancels', async ({ given, open, expect }) => {
  const s = await given({
    hasAllStages: true,
    settings: { plan_approval: true },
    script: { build: [refused(400, 'No credit is left')] },
  });
  await s.mention();
  const { id } = await s.until('waiting');
  const page = await open(`/runs/${id}`);
  await button(page, 'Approve the plan').click();
  await sees(region(page, 'Why it failed'), 'No credit is left');
  expect(await flawsOf(page)).toEqual([]);

  await confirm(page, 'Retry');
  await becomes(page, 'Waiting');
  expect(await link(page, 'The run that this one retries').getAttribute('href')).toBe(`/runs/${id}`);
  await confirm(page, 'Cancel run');
  await becomes(page, 'Cancelled');
  expect((await s.runs()).map(({ status }) => status)).toEqual(['failed', 'cancelled']);
  await link(page, 'The run that this one retries').click();
  await link(page, 'Its retry').click();
  await becomes(page, 'Cancelled');

  await page.goto(`/runs/${id.replace(/^\w{8}/, '00000000')}`);
  await sees(page, 'There is no such run');
});

test.concurrent('an operator adds, edits and removes an environment', async ({ open, expect }) => {
  const page = await open('/environments');
  const stored = async () => (await stack.api('/v1/environments/db')).body;
  await button(page, 'Add an environment').click();
  await page.getByLabel('Name').fill('db');
  await page.getByLabel('Image').fill('postgres:17');
  await page.getByLabel("The task's variables").fill('URL=postgres://localhost/?a=b\n');
  await button(page, 'Save').click();
  await sees(page.getByRole('alert'), 'A container needs a port.');
  expect(await flawsOf(page)).toEqual([]);
  await page.getByLabel('Port').fill('5432');
  await button(page, 'Save').click();
  await sees(page, '0 of 1 in use');
  expect((await stored()).settings).toEqual({
    image: 'postgres:17',
    port: 5432,
    variables: { URL: 'postgres://localhost/?a=b' },
  });
  expect(await flawsOf(page)).toEqual([]);

  await button(page, 'Edit').click();
  await page.getByLabel('Capacity').fill('3');
  await page.getByLabel("The task's variables").clear();
  await button(page, 'Save').click();
  await sees(page, '0 of 3 in use');
  expect((await stored()).settings).toEqual({ image: 'postgres:17', port: 5432 });

  await confirm(page, 'Remove');
  await sees(page, 'No environments yet');
  expect((await stored()).error.code).toBe('NotFound');
});
