import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { taskFile } from '../support/checkouts.ts';
import { pullhand } from '../support/processes.ts';
import { scratchFolder } from '../support/shared.ts';

test('demo prints the whole run, says that its model is scripted, and can stay open to show the run', async () => {
  const settings = { TMPDIR: scratchFolder(), PULLHAND_API_TOKEN: 'of-a-real-server' };
  const command = pullhand(['demo', '--stay'], settings, { isFromSource: true });
  onTestFinished(() => command.stop());
  const [, origin, path, token] = await command.prints(/(http:\S+)(\/runs\/\S+)\n.* token (\S+)\n.*stays open/);
  const shown = await fetch(`${origin}/v1${path}`, { headers: { authorization: `Bearer ${token}` } });
  const { status, pr_url } = await shown.json();
  expect(status).toBe('passed');
  const headers = { origin, 'x-pullhand-code': path.split('#sign-in=')[1] };
  const cookie = (await fetch(`${origin}/auth/link`, { method: 'POST', headers })).headers.get('set-cookie');
  const pullPage = await fetch(pr_url, { headers: { cookie: cookie.split(';')[0] } });
  expect(await pullPage.text()).toMatch(/pull request from <code>pullhand\/[\s\S]*Files changed[\s\S]*<ins>/);
  expect((await fetch(pr_url)).status).toBe(404);
  const { exitCode, stdout } = await command.stop('SIGINT');
  expect(stdout).not.toContain('of-a-real-server');
  const story = [
    'scripted model',
    'You mention',
    'See it in the inspector',
    'Duc plans',
    'Who should pay',
    'You reply',
    'on the change: failed',
    'on the change: passed',
    'Pull request #2',
  ];
  expect(stdout).toMatch(new RegExp(story.join('[\\s\\S]*')));
  expect(exitCode).toBe(0);
});

test('try refuses a folder that is not a repository, in one line', async () => {
  expect(await pullhand(['try', scratchFolder(), 'Make it']).done).toMatchObject({
    exitCode: 1,
    all: expect.stringMatching(/^pullhand: \S+ is not a git repository[^\n]*$/),
  });
});

test('eval names every bad line, and runs nothing', async () => {
  const good = { instance_id: 'a', repo: '.', base_commit: 'abc', problem_statement: 'Make it' };
  const file = taskFile([good, '{', { ...good, instance_id: 'b', repo: undefined }, good]);
  const { exitCode, all } = await pullhand(['eval', file]).done;
  expect([exitCode, all]).toEqual([1, expect.stringMatching(/line 2: .*JSON.*\nline 3: repo.*\nline 4: .*line 1/)]);
});

test('spec init writes the default pack, and never overwrites a file', async () => {
  const folder = scratchFolder();
  expect((await pullhand(['spec', 'init', folder]).done).exitCode).toBe(0);
  expect(readFileSync(join(folder, 'prompts/build.md'), 'utf8')).toContain('Your job: build');
  writeFileSync(join(folder, 'prompts/build.md'), 'Mine');
  expect((await pullhand(['spec', 'init', folder]).done).exitCode).toBe(1);
  expect(readFileSync(join(folder, 'prompts/build.md'), 'utf8')).toBe('Mine');
});
