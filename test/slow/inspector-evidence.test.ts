import { giveResult } from '../../src/local/scripted-model.ts';
import { flawsOf, sees, withBrowser } from '../inspector/browsing.ts';
import { built, put } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack();
const test = withBrowser({ stack, ...rest });

const statusOf = (page) => page.getByRole('status', { name: "The run's status" });
const checkTile = (page) =>
  page.getByRole('list', { name: 'Stages' }).getByRole('listitem').filter({ hasText: 'check' });

const MARKUP = '<img src=x onerror=alert(1)>';
const suite = (body) => `const { test } = require('node:test');\nconst assert = require('node:assert');\n${body}\n`;
const PROJECT = {
  files: {
    'part.js': "module.exports = 'Bye';\n",
    'a.test.js': suite(`test('parts ${MARKUP}', () => assert.equal(require('./part.js'), 'Bye', 'it is not Bye'));
test('clock', () => assert.fail('It is late'));`),
  },
  settings: { check: 'node --test', fix_rounds: 0, unnoticed_timeout: 'off' },
};

test.concurrent('a failing check is shown as failing everywhere, with its tests', async ({ given, open, expect }) => {
  const many = suite(`for (let n = 0; n < 700; n++) test('case ' + n, () => {});`);
  const build = [put('part.js', "module.exports = 'Ciao';\n"), put('b.test.js', many), built()];
  const s = await given({ hasAllStages: true, ...PROJECT, script: { build } });
  await s.mention();
  const run = await s.until('passed');
  const page = await open(`/?repo=${s.repo.fullName}`);
  await sees(page.getByRole('listitem'), 'Check failed');
  expect(await flawsOf(page)).toEqual([]);

  await page.goto(`/runs/${run.id}/evidence`);
  await sees(statusOf(page), 'Check failed');
  await sees(page.getByRole('list', { name: 'Broken' }), `parts ${MARKUP}`);
  await sees(page.getByRole('list', { name: 'Broken' }), 'it is not Bye');
  await sees(page, `The change, ${(await s.repo.head(run.branch)).slice(0, 7)}`);
  await sees(page, 'Check, from .github/pullhand.yml');
  expect(await flawsOf(page)).toEqual([]);
  await page.getByText('Added: 700').click();
  const names = page.getByRole('list', { name: 'Added' }).getByRole('listitem');
  await expect.poll(() => names.count(), { timeout: 30_000 }).toBe(50);
  await page.getByLabel('Filter these names').fill('case 699');
  await expect.poll(() => names.count(), { timeout: 30_000 }).toBe(1);

  await page.goto(`/overview?repo=${s.repo.fullName}`);
  await sees(page, /\b0% of Pullhand's own passed/);
  expect(await flawsOf(page)).toEqual([]);
  const { total } = (await stack.api(`/v1/statistics?repo=${s.repo.fullName}`)).body;
  expect(total).toMatchObject({ passed: 1, check_failed: 1, not_checked: 0 });

  // The run as release 0.1.0 stored it.
  const stages = run.stages.map(({ name }) => ({ name, status: 'passed' }));
  const artifacts = run.artifacts
    .filter(({ kind }) => !['test_report', 'recipe'].includes(kind))
    .map((artifact) => ({ ...artifact, content: { ...artifact.content, findings: undefined } }));
  await page.route(`**/v1/runs/${run.id}`, (route) => route.fulfill({ json: { ...run, stages, artifacts } }));
  await page.goto(`/runs/${run.id}`);
  await checkTile(page).getByRole('img', { name: 'Failed' }).waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await page.getByRole('link', { name: 'See the evidence' }).click();
  await sees(page, 'exit 1');
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('a verify run that breaks nothing passes, though its command fails', async ({
  given,
  open,
  expect,
}) => {
  const s = await given(PROJECT);
  await s.mention('/verify', { on: await s.openPull({ 'README.md': 'Words\n' }) });
  const { id } = await s.until('passed');
  const page = await open(`/runs/${id}`);
  await sees(statusOf(page), 'Passed');
  await sees(page, 'This change breaks no test');
  expect(await flawsOf(page)).toEqual([]);
  await page.getByRole('link', { name: 'See the evidence' }).click();
  await sees(page, `The pull request, ${(await s.repo.head('topic')).slice(0, 7)}`);
  await sees(page.getByRole('list', { name: 'Already failing' }), 'clock');
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('a run with no working recipe does not look checked, and says why', async ({ given, open, expect }) => {
  const setup = [
    giveResult({ summary: 'It has a script.', setup: '', check: 'no-such-runner' }),
    giveResult({ summary: 'There is no way to run tests here.', setup: '', check: '' }),
  ];
  const s = await given({
    hasAllStages: true,
    files: { '.github/pullhand.yml': '', 'tests/all': 'sh check.sh\n' },
    script: { setup },
  });
  await s.mention();
  const { id } = await s.until('passed');
  const page = await open(`/runs/${id}`);
  await sees(statusOf(page), 'Not checked');
  await sees(checkTile(page), 'Not checked');
  expect(await flawsOf(page)).toEqual([]);
  await page.goto(`/runs/${id}/conversation`);
  await sees(page.getByRole('log'), 'It has a script.');
  expect(await flawsOf(page)).toEqual([]);
  await page.goto(`/runs/${id}/evidence`);
  await sees(page, 'No test can run');
  expect(await flawsOf(page)).toEqual([]);
  const { total } = (await stack.api(`/v1/statistics?repo=${s.repo.fullName}`)).body;
  expect(total).toMatchObject({ passed: 1, check_failed: 0, not_checked: 1 });
});
