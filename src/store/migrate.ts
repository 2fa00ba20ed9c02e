import { readdir } from 'node:fs/promises';
import { runner } from 'node-pg-migrate';
import pg from 'pg';
import { StartupError } from '../domain/errors.ts';

const TABLE = 'pullhand_migrations';

async function refuseNewerSchema(client: pg.Client, dir: string): Promise<void> {
  const {
    rows: [table],
  } = await client.query('SELECT to_regclass($1) AS name', [TABLE]);
  if (!table.name) return;
  const known = (await readdir(dir)).map((file) => file.replace(/\.sql$/, ''));
  const {
    rows: [unknown],
  } = await client.query(`SELECT name FROM ${TABLE} WHERE name <> ALL ($1)`, [known]);
  if (unknown) {
    throw new StartupError(
      `DATABASE_URL names a database that a newer Pullhand has migrated (${unknown.name}). Upgrade this one.`,
    );
  }
}

/** Safe beside other processes that do the same: each waits for the advisory lock. */
export async function migrate(url: string, dir: string): Promise<void> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
  await client.connect();
  try {
    await refuseNewerSchema(client, dir);
    await runner({
      dbClient: client,
      dir,
      direction: 'up',
      migrationsTable: TABLE,
      advisoryLockMode: 'wait',
      singleTransaction: true,
      log: () => {},
    });
  } finally {
    await client.end();
  }
}
