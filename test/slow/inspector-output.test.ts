import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { INSIDE } from '../../src/domain/execution/sandbox.ts';
import { SIGN_IN_CALLBACK_PATH } from '../../src/domain/network/http.ts';
import { flawsOf, withBrowser } from '../inspector/browsing.ts';
import { pullhand } from '../support/processes.ts';
import { WRITER } from '../support/scenario.ts';
import { built, FIX_GREETING, planned, put, run, step } from '../support/script.ts';
import { eventually } from '../support/shared.ts';
import { useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack(async ({ github }) => github.oauth.env);
const test = withBrowser({ stack, ...rest });

/** Every sandbox sees the mirror's objects, so a file there lets a command go on. */
const until = (gate) => `until [ -e ${INSIDE.objects}/info/${gate} ]; do sleep 0.1; done`;
const release = ({ repo }, gate) =>
  writeFileSync(join(stack.settings.PULLHAND_DATA_DIR, 'mirrors', `${repo.id}.git`, 'objects/info', gate), '');

test('a writer starts a run, and the page and `watch` show its output as it comes', async ({ given, open, expect }) => {
  const noisy = String.raw`printf '\033[31m<b>red</b>\033[0m\033]0;title\007 \377\n10%%\r90%%\n'`;
  const s = await given({
    hasAllStages: true,
    settings: {
      setup: `echo fetching; ${until('more')}; echo fetched; ${until('setup')}`,
      check: `sh check.sh; echo checking; ${until('check')}`,
      unnoticed_timeout: '0s',
      steps: [{ name: 'lint', phase: 'post-agent', run: `echo linting; ${until('lint')}` }],
    },
    script: {
      plan: [planned(step('left'), step('right'))],
      'build/left': [run(`${noisy}; ${until('build')}`), FIX_GREETING, built()],
      'build/right': [run(`seq 3000000; ${until('build')}`), put('right', 'x'), built()],
    },
  });
  stack.github.oauth.callbackUrls.push(stack.origin + SIGN_IN_CALLBACK_PATH);
  const page = await open('/', { isSignedIn: false });
  await page.getByRole('link', { name: 'Sign in with GitHub' }).click();
  await page.getByLabel('Username').fill(WRITER);
  await page.getByRole('button', { name: 'Authorize' }).click();
  await page.getByRole('link', { name: 'New run' }).click();
  await page.getByLabel('Task').fill('Greet politely');
  await page.getByRole('button', { name: 'Start the run' }).click();
  const { id } = await eventually('the run', async () => (await s.runs())[0]);
  const watcher = pullhand(['watch', id], { ...stack.settings, PULLHAND_URL: stack.origin });
  const shows = (name, text) =>
    page
      .getByRole('log', { name: `Output of ${name}` })
      .getByText(text)
      .waitFor();
  const tile = (name) => page.getByRole('list', { name: 'Stages' }).getByRole('link', { name }).click();

  await shows('Setup', 'fetching');
  await watcher.prints(/Setup: \$ echo fetching.*\n(.*… running\n)* +\d:\d\d │ fetching/);
  release(s, 'more');
  await shows('Setup', /^fetching\nfetched$/);
  const elapsed = await page.getByRole('timer').textContent();
  await page.getByRole('timer').filter({ hasNotText: elapsed }).waitFor();
  await tile('context');
  await shows('Setup', /^fetching\nfetched$/);
  release(s, 'setup');
  const entry = (title) => page.getByRole('article').filter({ has: page.getByText(title, { exact: true }) });
  await entry('Setup')
    .getByText(/^fetching\nfetched$/)
    .waitFor();

  await page.goBack();
  await shows('Wren · Step left', /^<b>red<\/b> \ufffd\n90%$/);
  await shows('Wren · Step right', /2999999\n3000000$/);
  expect(await page.locator('main b').count()).toBe(0);
  expect(await flawsOf(page)).toEqual([]);
  const { text, body } = await stack.api(`/v1/runs/${id}/output`);
  expect(body.commands.map(({ task }) => task).sort()).toEqual(['left', 'right']);
  expect(text.length).toBeLessThan(10_000);
  await watcher.prints(/left: \$ printf.*\n(.*… running\n)*.*│ <b>red<\/b> \ufffd\n.*│ 90%\n/);
  await watcher.prints(/│ 3000000\n/);
  release(s, 'build');

  await shows('The step lint', 'linting');
  release(s, 'lint');

  await shows('The check, on the change', 'checking');
  await watcher.prints(/│ checking\n/);
  await tile('check');
  await shows('The check, on the change', 'checking');
  expect(await flawsOf(page)).toEqual([]);
  release(s, 'check');
  await entry('The check, on the change')
    .getByText(/^checking$/)
    .waitFor();
  expect(await entry('Setup').count()).toBe(0);

  const { exitCode, stdout } = await watcher.done;
  expect(stdout).toMatch(/└ exit code 0\n[\s\S]*The check, on the change: .*\n(.*… running\n)*.*│ checking\n/);
  expect([exitCode, /[^\P{Cc}\n]|pullhand-check/u.test(stdout)]).toEqual([0, false]);
  expect(stdout.split('\n').length).toBeLessThan(1000);
  const stored = (await stack.api(`/v1/runs/${id}/commands`)).body.commands;
  expect(stored.map(({ title, exit_code, output }) => [title, exit_code, output])).toEqual([
    ['Setup', 0, 'fetching\nfetched'],
    ['The check, on the base', 1, 'wrong greeting: Go away, world'],
    ['The step lint', 0, 'linting'],
    ['Setup again, on the change', 0, 'fetching\nfetched'],
    ['The check, on the change', 0, 'checking'],
  ]);
  const ended = await stack.api(`/v1/runs/${id}/output`, { headers: { accept: 'text/event-stream' } });
  expect([ended.status, ended.text.includes('data:')]).toEqual([200, false]);
});
