import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Hono } from 'hono';
import { expect, onTestFinished, test } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { listen } from '../../src/system/listen.ts';
import { nodeSuite, repositoryWith } from '../support/changes.ts';
import { scripted } from '../support/checkouts.ts';
import { pullhand } from '../support/processes.ts';
import { built, refused, run } from '../support/script.ts';
import { scratchFolder } from '../support/shared.ts';

const valued = (name, value) => ({ [`${name}.js`]: `module.exports = ${value};\n` });
const tested = (name) => ({
  [`${name}.test.js`]: nodeSuite(`test('hidden ${name}', () => assert.equal(require('./${name}.js'), 2));`),
});
const rowsIn = (out) => readFileSync(join(out, 'tasks.jsonl'), 'utf8').trim().split('\n').map(JSON.parse);

const settingsWith = (more) => ({ '.github/pullhand.yml': `setup: ""\ncheck: node --test\n${more}` });

async function shop() {
  const settings = settingsWith('network: [registries]');
  const old = { 'old.test.js': nodeSuite("test('old', () => {});") };
  const repository = await repositoryWith({ ...settings, ...old, ...valued('tax', 1), ...valued('fee', 1) });
  await repository.commit({ ...valued('tax', 2), ...tested('tax') }, 'Fix <script>alert(1)</script> the tax');
  await repository.commit({ ...valued('fee', 2), ...tested('fee') }, 'Fix the fee (#7)');
  await repository.git('tag', 'v9');
  return { ...repository, out: scratchFolder() };
}

/** The builder looks for the future, and mends only the tax. */
const stages = {
  statement: giveResult({ problem_statement: 'A figure is <b>wrong</b>.' }),
  build: ({ messages }) =>
    [run('git log --all -p; git tag; cat *.test.js'), run('echo "module.exports = 2; // Ok" > tax.js')][
      messages.filter(({ role }) => role === 'tool').length
    ] ?? built(),
};

test('a rehearsal stops at its budget, resumes with no call paid twice, and eval grades its tasks alike', async () => {
  const { folder, out } = await shop();
  const { script, env } = await scripted(stages);
  // Each call costs one cent.
  const priced = { ...env, PULLHAND_MODEL_PRICE: '0,100' };
  const rehearse = (budget) =>
    pullhand(['rehearse', folder, '--out', out, '--jobs', '1', '--json', '--budget', budget], priced).done;
  const paid = () => script.of().length - script.of('doctor').length;

  const first = await rehearse('0.045');
  expect([first.exitCode, paid(), first.stderr]).toEqual([
    1,
    5,
    expect.stringMatching(/Estimate for[\s\S]*larger --budget/),
  ]);
  const { exitCode, stdout } = await rehearse('1');
  const { models, spent_usd } = JSON.parse(stdout);
  expect([exitCode, models]).toMatchObject([
    0,
    [{ tasks: 2, resolved: 1, verdicts: { passed: { tasks: 2, resolved: 1 } } }],
  ]);
  expect(['statement', 'plan', 'build'].map((stage) => script.of(stage).length)).toEqual([2, 2, 6]);
  expect(spent_usd).toBeCloseTo(paid() / 100);
  expect(
    script
      .of('build')
      .map(({ body }) => body)
      .join(),
  ).not.toMatch(/hidden fee|v9/);
  expect(rowsIn(out).map((row) => row.statement_from)).toEqual(Array(2).fill('the model openai-compatible/scripted'));
  const report = readFileSync(join(out, 'report.html'), 'utf8');
  expect(report).toContain('&lt;script&gt;alert');
  expect(report).not.toMatch(/<script|<b>wrong/);

  const evaluated = await pullhand(['eval', join(out, 'tasks.jsonl')], env).done;
  expect(evaluated.stdout).toContain('1 of 2 graded tasks are resolved: 50% (9% to 91%)');
});

test("a break longer than a run's time limit costs nothing, and a run that must start over is named", async () => {
  const { folder, out, commit } = await shop();
  await commit(settingsWith('timeout: 40s'));
  let hasCredit = false;
  const build = (request) => (hasCredit || script.of('build').length < 2 ? stages.build(request) : refused(401, 'No'));
  const { script, env } = await scripted({ ...stages, build });
  const priced = { ...env, PULLHAND_MODEL_PRICE: '0,100' };
  const rehearse = (budget) =>
    pullhand(['rehearse', folder, '--out', out, '--count', '1', '--no-plan', '--budget', budget], priced).done;

  expect((await rehearse('1')).stdout).toContain('ModelUnavailable (1 here) start over, and are paid for again');
  hasCredit = true;
  expect((await rehearse('0.025')).stdout).toMatch(/go on where they were\.$/);
  await sleep(40_000);
  const { exitCode, all } = await rehearse('1');
  expect([exitCode, script.of('build').length], all).toEqual([0, 2 + 3]);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).not.toContain('TimeLimitExceeded');
}, 240_000);

test('prompts and the plan are compared task by task, and an edited statement is run again', async () => {
  const { folder, out } = await shop();
  const { script, env } = await scripted(stages);
  const pack = scratchFolder();
  await pullhand(['spec', 'init', pack]).done;
  writeFileSync(join(pack, 'prompts/build.md'), 'Build with care.');
  const rehearse = (...flags) => pullhand(['rehearse', folder, '--out', out, '--count', '1', ...flags], env).done;

  expect((await rehearse('--spec', pack, '--no-plan')).stdout).toMatch(/No difference is shown.*of 1 shared/);
  expect(script.of('plan')).toEqual([]);
  expect(script.of('build').filter(({ body }) => body.includes('Build with care.'))).toHaveLength(3);
  writeFileSync(join(out, 'tasks.jsonl'), JSON.stringify({ ...rowsIn(out)[0], problem_statement: 'My own words.' }));
  expect(JSON.parse((await rehearse('--no-plan', '--json')).stdout).models).toHaveLength(1);
  expect(script.prompt('build')).toContain('My own words.');

  await rehearse('--tasks-only');
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('scripted, no plan');
  const calls = script.of().length;
  const other = await repositoryWith({ ...settingsWith(''), ...valued('rate', 1) });
  const { exitCode, stderr } = await pullhand(['rehearse', other.folder, '--out', out], env).done;
  expect([exitCode, stderr, script.of().length]).toEqual([1, expect.stringContaining('its own --out'), calls]);
});

test("a statement is the text of the issue that the commit's pull request closed, once it can be read", async () => {
  const { folder, out, git } = await shop();
  const threads = {
    7: { body: 'Sets it to 2. Fixes #3', pull_request: {} },
    3: { title: 'The fee', body: 'Too low.' },
  };
  const github = await listen(
    new Hono().get('/api/v3/repos/a/shop/issues/:n', (c) =>
      c.req.header('authorization') ? c.json(threads[c.req.param('n')]) : c.json({}, 404),
    ),
  );
  onTestFinished(github.close);
  await git('remote', 'add', 'origin', `${github.origin}/a/shop.git`);
  const env = { GHE_HOST: new URL(github.origin).host, GHE_PROTOCOL: 'http' };
  const rehearse = (GITHUB_TOKEN) =>
    pullhand(['rehearse', folder, '--out', out, '--tasks-only'], { ...env, GITHUB_TOKEN }).done;
  expect((await rehearse('')).stdout).toContain('Set GITHUB_TOKEN');
  expect((await rehearse('made-up')).exitCode).toBe(0);
  expect(rowsIn(out)).toMatchObject([
    { problem_statement: 'The fee\n\nToo low.', statement_from: 'issue #3' },
    { problem_statement: '' },
  ]);
});

test('commits that fell out are tried again once the settings are mended as advised', async () => {
  const old = { 'old.test.js': nodeSuite("test('old', () => {});") };
  const { folder, commit } = await repositoryWith({ ...settingsWith(''), ...old, ...valued('tax', 1) });
  await commit({ ...valued('tax', '2 * process.env.SHOP'), ...tested('tax') });
  const out = scratchFolder();
  const rehearse = () => pullhand(['rehearse', folder, '--out', out, '--tasks-only']).done;
  expect((await rehearse()).stderr).toContain('Give them the `env`');
  await commit(settingsWith('env: {SHOP: "1"}'));
  expect((await rehearse()).stdout).toContain('found 1 task.');
});

test('a search that ends at ten commits that cannot be run says so', async () => {
  const { folder, out, commit } = await shop();
  for (let at = 0; at < 10; at++) await commit({ ...valued(`tip${at}`, 2), ...tested(`tip${at}`) });
  await commit({ '.github/pullhand.yml': 'setup: ""\ncheck: test -e ready && node --test', ready: '' });
  const { stdout, stderr } = await pullhand(['rehearse', folder, '--out', out, '--tasks-only']).done;
  expect(stdout + stderr).toMatch(/Stopped after 10 commits[\s\S]*Old commits could not be run/);
});

test('a history with no task says why, and a model with no price cannot have a budget', async () => {
  const { folder, git, out } = await shop();
  await git('reset', '--hard', 'main');
  await git('commit', '--allow-empty', '-m', 'Nothing');
  const { env } = await scripted({});
  const unpriced = await pullhand(['rehearse', folder, '--budget', '1'], { ...env, PULLHAND_MODEL_PRICE: '' }).done;
  expect([unpriced.exitCode, unpriced.stderr]).toEqual([1, expect.stringContaining('--budget cannot be kept')]);
  const { exitCode, stdout, stderr } = await pullhand(['rehearse', folder, '--out', out], env).done;
  expect([exitCode, stdout + stderr]).toEqual([1, expect.stringMatching(/1 changed no test[\s\S]*There is no task/)]);
});
