import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { startScriptedModel } from '../../src/local/scripted-model.ts';
import { pullhand } from '../support/processes.ts';
import { ask, built, held, put, Script } from '../support/script.ts';
import { scratchFolder } from '../support/shared.ts';

async function createCheckout() {
  const folder = scratchFolder();
  const git = async (...args) =>
    (await execa('git', ['-c', 'user.name=a', '-c', 'user.email=a@b.test', ...args], { cwd: folder })).stdout;
  writeFileSync(join(folder, 'Makefile'), 'test:\n\ttest -e made\n');
  await git('init', '-q', '-b', 'trunk');
  await git('add', '.');
  await git('commit', '-qm', 'Start');
  return { folder, git };
}

async function scripted(stages) {
  const script = new Script(stages);
  const { env, close } = await startScriptedModel((request) => script.reply(request));
  onTestFinished(close);
  return { script, env };
}

test('demo tells the whole story, and says that its model is scripted', async () => {
  const { exitCode, stdout } = await pullhand(['demo'], { TMPDIR: scratchFolder() }).done;
  const story = [
    'scripted model',
    'You mention',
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

test('try asks in the terminal, and leaves a new branch and nothing else', async () => {
  const [{ folder, git }, { script, env }] = [
    await createCheckout(),
    await scripted({ build: [ask('Which name?'), put('made', 'x'), built()] }),
  ];
  await git('branch', 'pullhand/1-make-it');
  writeFileSync(join(folder, 'Makefile'), 'uncommitted');
  const { exitCode, all } = await pullhand(
    ['try', folder, 'Make it'],
    { ...env, DATABASE_URL: 'postgres://not-to-be-used' },
    { input: '\n@other says "made"\n' },
  ).done;

  expect([exitCode, all]).toEqual([
    0,
    expect.stringMatching(/uncommitted changes[\s\S]*make test, on the change: passed/),
  ]);
  expect(script.toolResults('build')[0]).toContain('@other says "made"');
  expect(await git('diff', '--name-only', 'trunk', 'pullhand/1-make-it-2')).toBe('made');
  expect([await git('branch', '--show-current'), readFileSync(join(folder, 'Makefile'), 'utf8')]).toEqual([
    'trunk',
    'uncommitted',
  ]);
});

test('try keeps the unfinished work when it is interrupted', async () => {
  const stuck = held(built());
  const [{ folder, git }, { env }] = [await createCheckout(), await scripted({ build: [put('half', 'x'), stuck] })];
  const command = pullhand(['try', folder, 'Make it'], env);
  await stuck.asked;
  const { exitCode, stdout } = await command.stop('SIGINT');
  stuck.release();
  expect([exitCode, stdout]).toEqual([1, expect.stringContaining('The run was cancelled')]);
  expect(await git('diff', '--name-only', 'trunk', 'pullhand/1-make-it')).toBe('half');
});

test('try refuses a folder that is no repository, in one line', async () => {
  expect(await pullhand(['try', scratchFolder(), 'Make it']).done).toMatchObject({
    exitCode: 1,
    all: expect.stringMatching(/^pullhand: \S+ is not a git repository[^\n]*$/),
  });
});
