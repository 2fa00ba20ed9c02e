import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createCheckout, scripted, taskFile } from '../support/checkouts.ts';
import { pullhand } from '../support/processes.ts';
import { ask, built, held, put, run } from '../support/script.ts';
import { scratchFolder } from '../support/shared.ts';

test('try asks in the terminal, and leaves a new branch and nothing else', async () => {
  const { folder, git } = await createCheckout();
  const { script, env } = await scripted({
    build: [ask('Which name?'), run('echo early; sleep 2'), put('made', 'x'), built()],
  });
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
  expect(all).toMatch(/\d:\d\d │ early\n/);
  expect(script.toolResults('build')[0]).toContain('@other says "made"');
  expect(await git('diff', '--name-only', 'trunk', 'pullhand/1-make-it-2')).toBe('made');
  expect([await git('branch', '--show-current'), readFileSync(join(folder, 'Makefile'), 'utf8')]).toEqual([
    'trunk',
    'uncommitted',
  ]);
});

test('try says that the check failed, and with --require-check exits with 1', async () => {
  const { folder } = await createCheckout('check: make test');
  const { env } = await scripted({ build: [put('other', 'x'), built(), built(), built()] });
  const { exitCode, stdout } = await pullhand(['try', folder, 'Make it', '--require-check'], env).done;
  expect([exitCode, stdout]).toEqual([1, expect.stringContaining('● The check failed')]);
});

test('try keeps the unfinished work when it is interrupted', async () => {
  const stuck = held(built());
  const { folder, git } = await createCheckout();
  const { env } = await scripted({ build: [put('half', 'x'), stuck] });
  const command = pullhand(['try', folder, 'Make it'], env);
  await stuck.asked;
  const { exitCode, stdout } = await command.stop('SIGINT');
  stuck.release();
  expect([exitCode, stdout]).toEqual([1, expect.stringContaining('The run was cancelled')]);
  expect(await git('diff', '--name-only', 'trunk', 'pullhand/1-make-it')).toBe('half');
});

test('eval writes predictions that apply, and after an interruption pays for no call again', async () => {
  const second = held(put('made', 'two'));
  const { folder, git } = await createCheckout();
  const { script, env } = await scripted({ build: [put('made', 'one'), built(), second, built()] });
  const task = (id) => ({ instance_id: id, repo: folder, base_commit: 'trunk', problem_statement: 'Make it' });
  const file = taskFile([task('one'), '', task('two')]);
  const first = pullhand(['eval', file, '--jobs', '1'], env);
  await second.asked;
  first.signal('SIGINT');
  await first.prints(/1 of 2 tasks have an outcome/);
  second.release();
  expect((await first.done).exitCode).toBe(1);
  const { exitCode, stdout } = await pullhand(['eval', file], env).done;

  expect([exitCode, stdout]).toEqual([0, expect.stringMatching(/one +passed[\s\S]*two +passed/)]);
  expect([script.of('plan').length, script.of('build').length]).toEqual([2, 4]);
  expect(readdirSync(`${file}.results`)).toEqual(['outcomes.tsv', 'predictions.jsonl', 'trajectories']);
  const predictions = readFileSync(`${file}.results/predictions.jsonl`, 'utf8').trim().split('\n').map(JSON.parse);
  expect(predictions.map(({ instance_id }) => instance_id)).toEqual(['one', 'two']);
  writeFileSync(`${file}.patch`, predictions[1].model_patch);
  await git('apply', `${file}.patch`);
  expect(readFileSync(join(folder, 'made'), 'utf8')).toBe('two');
});

test('eval and try work from a shallow clone', async () => {
  const { folder, git } = await createCheckout();
  const clone = scratchFolder();
  await git('commit', '--allow-empty', '-qm', 'Second');
  await git('clone', '-q', '--depth=1', `file://${folder}`, clone);
  const make = run('git log --oneline && touch made');
  const { env } = await scripted({ build: [make, built(), make, built()] });
  const file = taskFile([{ instance_id: 'a', repo: clone, base_commit: 'HEAD', problem_statement: 'Make\0 it' }]);
  expect((await pullhand(['eval', file], env).done).all).toMatch(/a +passed .*passed/);
  const { exitCode, all } = await pullhand(['try', clone, 'Make it'], env).done;
  expect([exitCode, all]).toEqual([0, expect.stringMatching(/on the change: passed/)]);

  await git('-C', clone, 'config', 'remote.origin.promisor', 'true');
  expect((await pullhand(['eval', file], env).done).all).toMatch(/line 1: .* is a partial clone/);
  expect((await pullhand(['try', clone, 'Make it'], env).done).all).toMatch(/^pullhand: .* is a partial clone/);
});
