import { giveResult } from '../../src/local/scripted-model.ts';
import { becomes, flawsOf, region, sees, view, withBrowser } from '../inspector/browsing.ts';
import { nodeSuite } from '../support/changes.ts';
import { answered, built, FIX_GREETING, put, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack();
const test = withBrowser({ stack, ...rest });

const firstCard = (page) => page.locator('section.card').first();
const numbered = (count, word) => Array.from({ length: count }, (_, index) => `${word} ${index + 1}\n`).join('');

test.concurrent('a review opens with its findings, which the diff shows on their lines', async ({
  given,
  open,
  expect,
}) => {
  const findings = [
    { path: 'long.txt', line: 1200, body: 'It crashes **here**.', command: 'echo boom; false' },
    { path: 'long.txt', line: 1199, body: 'A disproved claim.', command: 'true' },
    { path: 'check.sh', line: 1, body: 'The check is out of date.' },
  ];
  const s = await given({
    files: { 'greet.sh': 'echo "Hello, $1"\n', 'long.txt': numbered(1199, 'line') },
    script: { code_review: [giveResult({ summary: 'It adds a line.', findings })] },
  });
  await s.mention('/review', { on: await s.openPull({ 'long.txt': numbered(1200, 'line') }) });
  const { id } = await s.until('passed');
  const page = await open(`/runs/${id}`);
  await becomes(page, 'Needs attention');
  await sees(firstCard(page), 'It crashes here.');
  expect(await page.getByText('A disproved claim').count()).toBe(0);
  expect(await flawsOf(page)).toEqual([]);

  await view(page, 'Diff');
  await sees(page.locator('tr', { hasText: 'line 1200' }).locator('+ tr'), 'It crashes here.');
  await sees(page.locator('section', { hasText: 'not in the diff' }).last(), 'The check is out of date.');
  expect(await flawsOf(page)).toEqual([]);
  await page.setViewportSize({ width: 375, height: 700 });
  const overflowing = (cells) => cells.filter((cell) => cell.scrollWidth > cell.clientWidth).length;
  expect(await page.locator('.diff-gutter').evaluateAll(overflowing)).toBe(0);

  const { total } = (await stack.api(`/v1/statistics?repo=${s.repo.fullName}`)).body;
  expect(total).toMatchObject({ passed: 1, needs_attention: 1, own_finished: 0 });
});

test.concurrent('an answer and a reproduction each open their page', async ({ given, open, expect }) => {
  const rounding = (how) => `exports.round = (n) => Math.${how}(n);\n`;
  const halves = nodeSuite("test('halves', () => assert.equal(require('./price.js').round(2.5), 3));");
  const s = await given({
    files: { 'price.js': rounding('round'), 'a.test.js': nodeSuite("test('old', () => {});") },
    settings: { check: 'node --test' },
    script: {
      plan: [answered('It rounds **down**.')],
      reproduce: [put('price.test.js', halves), giveResult({ summary: 'I wrote one test.' })],
    },
  });
  const culprit = await s.push({ 'price.js': rounding('floor') });
  await s.push({ 'later.txt': '' });
  await s.mention('how does it round?');
  const page = await open(`/runs/${(await s.until('passed')).id}`);
  await sees(firstCard(page), 'It rounds down.');

  await s.mention('/repro');
  await page.goto(`/runs/${(await s.until('passed', 1)).id}`);
  const commits = firstCard(page).getByRole('list', { name: 'The commits that were tried' }).getByRole('listitem');
  await commits.first().waitFor();
  expect(await commits.allTextContents()).toEqual([
    expect.stringContaining('Passes'),
    `${culprit.slice(0, 7)}The cause1 back`,
    expect.stringContaining('Fails'),
  ]);
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('a failed check has no green task, and long output names no sandbox path', async ({
  given,
  open,
  expect,
}) => {
  const s = await given({
    hasAllStages: true,
    files: { 'greet.sh': 'echo "Hello, $1"\n' },
    settings: { fix_rounds: 0 },
    script: { build: [run('seq 20000'), put('greet.sh', 'echo Shoo\n'), built()] },
  });
  await s.mention();
  const page = await open(`/runs/${(await s.until('passed')).id}`);
  await becomes(page, 'Check failed');
  await sees(region(page, 'Task graph'), 'Built');
  expect(await flawsOf(page)).toEqual([]);
  await view(page, 'Log');
  await page.getByLabel('Find in').fill('seq 20000');
  await sees(page, 'bytes left out, and not stored');
});

test.concurrent("the first tests of a pull request are not called the base's", async ({ given, open, expect }) => {
  const s = await given({ settings: { check: undefined } });
  const files = {
    'package.json': '{"scripts": {"test": "node --test"}}',
    'a.test.js': nodeSuite("test('new', () => assert.fail('It is late'));"),
  };
  await s.mention('/verify', { on: await s.openPull(files) });
  const page = await open(`/runs/${(await s.until('passed')).id}/conversation?q=It+is+late`);
  await sees(page, 'The check, on the change');
  expect(await page.getByText('The check, on the base').count()).toBe(0);
});

test.concurrent('the diff marks the lines that no test notices', async ({ given, open, expect }) => {
  const s = await given({
    hasAllStages: true,
    files: { 'part.sh': 'echo Bye\n' },
    script: { build: [FIX_GREETING, put('part.sh', 'echo Ciao\n'), built()] },
  });
  await s.mention();
  const page = await open(`/runs/${(await s.until('passed')).id}/diff`);
  await sees(page.locator('tr', { hasText: 'Ciao' }).locator('+ tr'), 'No test fails when part.sh:1 is reverted.');
  expect(await flawsOf(page)).toEqual([]);
});

test.concurrent('the overview follows a reopened pull request, and calls no unknown cost zero', async ({
  given,
  open,
  expect,
}) => {
  const s = await given();
  await s.mention();
  const pull = await s.pull();
  await s.close(pull);
  await s.dispatched();
  expect((await s.runs())[0].pr_outcome).toBe('closed');
  const pull_request = await s.hub.describePull(s.repo, Object.assign(pull, { state: 'open', closed_at: null }));
  await s.announce('pull_request', { action: 'reopened', number: pull.number, pull_request });
  await s.mention('/verify', { on: await s.openPull({ 'check.sh': 'exit 3\n' }) });
  await s.until('passed', 1);
  await stack.db.rows('UPDATE runs SET cost_usd = NULL WHERE repo_id = $1 AND turns > 0', [s.repo.id]);
  const page = await open(`/overview?repo=${s.repo.fullName}`);
  for (const text of ['0 merged, 0 closed, 1 open', "100% of Pullhand's own passed", 'Unknown', 'in UTC'])
    await sees(page, text);
  expect(await page.locator('.tiles').textContent()).not.toContain('$0.00');
  expect(await flawsOf(page)).toEqual([]);
});
