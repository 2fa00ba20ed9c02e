import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { migrate } from '../../src/store/migrate.ts';
import { rememberRepo } from '../../src/store/repositories.ts';
import { listRuns } from '../../src/store/run-list.ts';
import { ensureRun, moveRun } from '../../src/store/runs.ts';
import { requestOn } from '../support/requests.ts';
import { createDatabase, scratchFolder } from '../support/shared.ts';

const url = await createDatabase();
const db = openDatabase(url, SILENT);
afterAll(() => db.close());

let lastNumber = 11;
const REPO = { id: 1, installationId: 1, fullName: 'acme/web-shop' };
const requestOf = (title, text) => requestOn({ number: ++lastNumber, title }, text, 'Some-Writer');
function createRun(title, text = '', repo = REPO) {
  const request = requestOf(title, text);
  return ensureRun(db, { triggerKey: String(lastNumber), repo, request });
}
const found = async (search, more = {}) => (await listRuns(db, { search, limit: 1000, ...more })).map(({ id }) => id);

// The first run is stored before runs could be searched.
const earlier = scratchFolder();
for (const file of readdirSync('migrations').filter((name) => name < '0009'))
  copyFileSync(join('migrations', file), join(earlier, file));
await migrate(url, earlier);
await rememberRepo(db, REPO);
const oldRequest = {
  text: 'NUL \0, half a pair \ud800 and \\u0000 as text',
  thread: { number: ++lastNumber, title: 'Crash in src/cart/total.ts' },
  options: {},
};
const [old] = await db.rows(
  `INSERT INTO runs (trigger_key, repo_id, issue, pipeline, requester, request)
   VALUES ('old', 1, 12, 'implement', 'Some-Writer', $1) RETURNING id`,
  [JSON.stringify(oldRequest)],
);
await migrate(url, 'migrations');

test('a run is found by prefixes of its words, by its numbers and by its id', async () => {
  const run = await createRun('Ошибка: “Überlauf” in the cart', 'See #120');
  await moveRun(db, run.id, 'failed', { code: 'StaleBaseBranch', message: '' });
  await db.rows('UPDATE runs SET pr_number = 77 WHERE id = $1', [run.id]);
  const both = [run.id, old.id];
  const expected = {
    CART: both,
    'some-writer web-shop': both,
    'total.ts crash': [old.id],
    '#12': [old.id],
    'ошиб überlauf': [run.id],
    stalebase: [run.id],
    '#77': [run.id],
    [run.id.slice(0, 8).toUpperCase()]: [run.id],
    [` ${old.id} `]: [old.id],
    'cart nowhere': [],
    "' & | ! :*": [],
  };
  for (const [search, ids] of Object.entries(expected)) expect(await found(search), search).toEqual(ids);
  expect(await found('cart', { after: run.id })).toEqual([old.id]);
  expect(await found('cart', { among: [] })).toEqual([]);
  expect(await found(undefined, { idPrefix: run.id.slice(0, 10) })).toEqual([run.id]);
  expect(await found(undefined, { idPrefix: 'xyz' })).toEqual([]);
});

test('any title can be stored, and searching for it finds the run', async () => {
  const odd = fc.constantFrom('\0', '\ud800', '\\u0000', '\\ud8', '\\', "'", '"', 'İ', 'ß', '😀', '語', ' ');
  const titles = fc.array(fc.oneof(odd, fc.string({ unit: 'binary', maxLength: 5 })), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(titles, async (pieces) => {
      const title = `word ${pieces.join('')}`;
      const { id } = await createRun(title);
      expect(await found(title)).toContain(id);
    }),
    { numRuns: 100 },
  );
});
