import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { inspectDatabase, migrate } from '../../src/store/migrate.ts';
import { getRun } from '../../src/store/runs.ts';
import { createDatabase, scratchFolder } from '../support/shared.ts';

const FILES = readdirSync('migrations').sort();
const NAMES = FILES.map((file) => file.replace('.sql', ''));

/** Creates the migrations folder of a release that has these of our files, and perhaps some of its own. */
function release(files, more = {}) {
  const folder = scratchFolder();
  for (const file of files) copyFileSync(join('migrations', file), join(folder, file));
  for (const [file, sql] of Object.entries(more)) writeFileSync(join(folder, file), sql);
  return folder;
}

async function emptyDatabase() {
  const url = await createDatabase();
  const db = openDatabase(url, SILENT);
  onTestFinished(() => db.close());
  const applied = async () =>
    (await db.rows('SELECT name FROM pullhand_migrations ORDER BY id')).map(({ name }) => name);
  return { url, db, applied };
}

test('each migration is applied once, however many processes start together or later', async () => {
  const { url, applied } = await emptyDatabase();
  await Promise.all(Array.from({ length: 8 }, () => migrate(url, 'migrations')));
  expect(await applied()).toEqual(NAMES);
  await migrate(url, 'migrations');
  expect(await applied()).toEqual(NAMES);
});

test('a run stored under the first schema opens after every upgrade', async () => {
  const { url, db, applied } = await emptyDatabase();
  await migrate(url, release(FILES.slice(0, 1)));
  await db.rows("INSERT INTO repositories (id, installation_id, full_name) VALUES (1, 1, 'a/b')");
  const [{ id }] = await db.rows(
    `INSERT INTO runs (trigger_key, repo_id, issue, pipeline, status, requester, request)
     VALUES ('key', 1, 7, 'implement', 'waiting', 'a', '{"text": "Fix it"}') RETURNING id`,
  );
  for (const count of FILES.keys()) await migrate(url, release(FILES.slice(0, count + 1)));
  expect(await applied()).toEqual(NAMES);
  expect(await getRun(db, id)).toMatchObject({ status: 'waiting', issue: 7, input: { text: 'Fix it' } });
});

test('a failed upgrade leaves the database usable by the old release, and a successful one locks that release out', async () => {
  const { url, db, applied } = await emptyDatabase();
  await migrate(url, 'migrations');
  const good = { '9998_good.sql': 'CREATE TABLE future ()' };
  await expect(migrate(url, release(FILES, { ...good, '9999_bad.sql': 'SELECT 1 / 0' }))).rejects.toThrow(/by zero/);
  expect([await applied(), await db.rows("SELECT to_regclass('future') AS name")]).toEqual([NAMES, [{ name: null }]]);

  await migrate(url, release(FILES, good));
  for (const open of [migrate, inspectDatabase])
    await expect(open(url, 'migrations')).rejects.toThrow(/newer Pullhand.*9998_good/);
});
