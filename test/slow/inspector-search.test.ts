import { button, link, region, sees, withBrowser } from '../inspector/browsing.ts';
import { answered, built, FIX_GREETING, held, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { stack, ...rest } = useStack();
const test = withBrowser({ stack, ...rest });

test.concurrent("the log's search finds what is shown, and follows a live run", async ({ given, open }) => {
  const later = held(run('echo héllo again'));
  const s = await given({ script: { build: [run('echo héllo'), later, FIX_GREETING, built()] } });
  await s.mention();
  await later.asked;
  const page = await open(`/runs/${(await s.runs())[0].id}/conversation`);
  await page.getByLabel('Find in').fill('isError');
  await sees(page, '0 steps found');
  await page.getByLabel('Find in').fill('HÉLLO');
  await sees(page, '1 step found');
  later.release();
  await sees(page, '2 steps found');
  await page.getByLabel('Find in').fill('made the commit');
  await sees(page, '1 step found');
});

test.concurrent('runs are found by number, person, address and a word in Japanese text', async ({
  given,
  open,
  expect,
}) => {
  const s = await given({ title: 'Support Node 2, for @acme in #7', script: { plan: () => answered('Yes.') } });
  s.repo.writers.add('ann').add('anna');
  await s.mention('can we?', { by: 'anna' });
  const { id } = await s.until('passed');
  await s.mention('can we?', { by: 'ann', on: await s.hub.openIssue(s.repo, 'ann', '設定ファイルを読み込めない', '') });
  await s.until('passed', 1);
  const page = await open(`/?repo=${s.repo.fullName}`);
  const titles = () => region(page, 'Matches').getByRole('link').allTextContents();
  const [node, japanese] = ['Support Node 2, for @acme in #7', '設定ファイルを読み込めない'];
  for (const [words, title] of [
    ['#2', japanese],
    [node, node],
    ['#2', japanese],
    ['anna', node],
    ['ann', japanese],
    [`${stack.origin}/runs/${id}/diff`, node],
    ['ファイル', japanese],
    [`${s.hub.origin}/${s.repo.fullName}/issues/1#issuecomment-7`, node],
    [`${s.repo.fullName}#2`, japanese],
  ]) {
    await page.getByLabel('Search').fill(words);
    await expect.poll(titles, { message: words }).toEqual([title]);
  }
  await page.getByLabel('Search').fill('nowhere');
  await link(page, 'show all runs').click();
  await expect.poll(() => page.getByLabel('Search').inputValue()).toBe('');
});

test.concurrent('memory is searched by all words, in pages that Back returns to', async ({ given, open, expect }) => {
  const s = await given();
  await s.mention();
  await s.until('passed');
  await stack.db.rows(
    `INSERT INTO memories (repo_id, kind, text, paths)
     SELECT $1::bigint, 'note', 'PostgreSQL note ' || n, '{}'::text[] FROM generate_series(1, 60) AS n
     UNION ALL VALUES ($1, 'lesson', 'Round in PostgreSQL.', '{src/format.ts}'::text[]), ($1, 'note', '設定ファイルを使う', '{}')`,
    [s.repo.id],
  );
  const page = await open(`/memory?repo=${s.repo.fullName}`);
  await page.clock.install();
  await page.reload();
  const count = () => page.getByRole('listitem').count();
  for (const [words, expected] of Object.entries({
    'postgres format.ts': 1,
    'format.ts nowhere': 0,
    ファイル: 1,
    postgres: 50,
  })) {
    await page.getByLabel('Search').fill(words);
    await expect.poll(count, { message: words }).toBe(expected);
  }
  await button(page, 'Show older memories').click();
  await expect.poll(count).toBe(61);
  await link(page, 'Environments').click();
  await page.clock.fastForward('10:00');
  await page.goBack();
  await expect.poll(count).toBe(61);
});
