import { readdir } from 'node:fs/promises';
import { runner } from 'node-pg-migrate';
import pg from 'pg';
import { StartupError } from '../domain/common/errors.ts';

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

/** Connects to a database that this release can work with. */
async function withKnownSchema<Result>(
  url: string,
  dir: string,
  work: (client: pg.Client) => Promise<Result>,
): Promise<Result> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
  // A lost connection fails the query too. Without a listener it would end the process.
  await client.on('error', () => {}).connect();
  try {
    await refuseNewerSchema(client, dir);
    return await work(client);
  } finally {
    await client.end();
  }
}

/** Reports what `migrate` would find, and changes nothing. */
export function inspectDatabase(url: string, dir: string): Promise<{ mayCreate: boolean; hasTls: boolean }> {
  return withKnownSchema(url, dir, async (client) => {
    const { rows } = await client.query(`SELECT has_schema_privilege(current_schema(), 'CREATE') AS may`);
    return { mayCreate: Boolean(rows[0].may), hasTls: Boolean(client.ssl) };
  });
}

/**
 * Applies all migrations or none. It is safe beside other processes that do the same: each waits for the advisory lock.
 */
export async function migrate(url: string, dir: string): Promise<void> {
  await withKnownSchema(url, dir, (client) =>
    runner({
      dbClient: client,
      dir,
      direction: 'up',
      migrationsTable: TABLE,
      advisoryLockMode: 'wait',
      singleTransaction: true,
      log: () => {},
    }),
  );
}
