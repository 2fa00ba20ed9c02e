import pg from 'pg';
import type { Log } from '../domain/common/log.ts';

/** The pool, or one transaction. */
export interface Sql {
  rows<Row>(text: string, values?: unknown[]): Promise<Row[]>;
  /** Runs `work` in a transaction. Called within one, it joins that one. */
  transaction<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
}

export interface Database extends Sql {
  close(): Promise<void>;
}

/** Times out an idle transaction, or a frozen process would hold its locks, including the queue's, until it woke. */
const BEGIN = `BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'`;

const { INT8, NUMERIC, TIMESTAMPTZ } = pg.types.builtins;

function typeParsers(): pg.TypeOverrides {
  const types = new pg.TypeOverrides();
  const parseDate = pg.types.getTypeParser(TIMESTAMPTZ) as (text: string) => Date;
  // GitHub's ids of repositories and comments stay far below 2^53. Delivery ids do not, and are kept as text.
  types.setTypeParser(INT8, Number);
  types.setTypeParser(NUMERIC, Number);
  types.setTypeParser(TIMESTAMPTZ, (text: string) => parseDate(text).toISOString());
  return types;
}

function rowsOf(client: pg.Pool | pg.PoolClient): Sql['rows'] {
  return async <Row>(text: string, values: unknown[] = []): Promise<Row[]> => {
    // Postgres refuses NUL in text. In a JSON document it is already an escape.
    const storable = values.map((value) => (typeof value === 'string' ? value.replaceAll('\0', '\ufffd') : value));
    return (await client.query(text, storable)).rows as Row[];
  };
}

const USUAL_CONNECTIONS = 10;

export function openDatabase(url: string, log: Log, connections = USUAL_CONNECTIONS): Database {
  const pool = new pg.Pool({
    connectionString: url,
    max: connections,
    types: typeParsers(),
    connectionTimeoutMillis: 15_000,
    keepAlive: true,
    // By the system's default, a query to a server that has vanished would wait for two hours.
    keepAliveInitialDelayMillis: 10_000,
  });
  // A lost connection also fails its query, if it has one. Without listeners it would end the process.
  pool.on('error', (error) => pool.ending || log.warn({ err: error }, 'An idle Postgres connection was lost'));
  pool.on('connect', (client) =>
    client.on('error', (error) => log.debug({ err: error }, 'A Postgres connection failed')),
  );

  return {
    rows: rowsOf(pool),
    async transaction(work) {
      const client = await pool.connect();
      const sql: Sql = { rows: rowsOf(client), transaction: (inner) => inner(sql) };
      try {
        await client.query(BEGIN);
        const result = await work(sql);
        await client.query('COMMIT');
        client.release();
        return result;
      } catch (error) {
        // Dropping the connection rolls back, and works when the connection is what failed.
        client.release(true);
        throw error;
      }
    },
    close: () => pool.end(),
  };
}
