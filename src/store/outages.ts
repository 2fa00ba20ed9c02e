import type { Failure } from '../domain/common/errors.ts';
import type { Sql } from './database.ts';

/** How often a worker records that it is up. A gap three times as long counts as a time with no worker. */
export const PRESENCE_SECONDS = 4;
/**
 * Matches a wait that is still in progress. One not extended within two minutes of its next try belongs to a dead
 * worker.
 */
const OPEN = `NOT is_over AND until > now() - interval '2 minutes'`;

/** Begins a run's wait, or extends it by `delayMs`. Returns how long it has lasted, in milliseconds. */
export async function extendOutage(sql: Sql, runId: string, failure: Failure, delayMs: number): Promise<number> {
  const [row] = await sql.rows<{ ms: number }>(
    `WITH extended AS (
       UPDATE outages SET until = now() + $2 * interval '1 ms', failure = $3 WHERE run_id = $1 AND ${OPEN} RETURNING began_at
     ), begun AS (
       INSERT INTO outages (run_id, began_at, until, is_over, failure)
       SELECT $1, now(), now() + $2 * interval '1 ms', false, $3 WHERE NOT EXISTS (SELECT FROM extended)
     )
     SELECT date_part('epoch', now() - min(began_at)) * 1000 AS ms FROM extended`,
    [runId, delayMs, JSON.stringify(failure)],
  );
  return row?.ms ?? 0;
}

export async function endOutage(sql: Sql, runId: string): Promise<void> {
  const query = 'UPDATE outages SET is_over = true, until = least(until, now()) WHERE run_id = $1 AND NOT is_over';
  await sql.rows(query, [runId]);
}

/** Returns the failure that the run is waiting out, if any. */
export async function findOutage(sql: Sql, runId: string): Promise<Failure | undefined> {
  const query = `SELECT failure FROM outages WHERE run_id = $1 AND ${OPEN} LIMIT 1`;
  return (await sql.rows<{ failure: Failure }>(query, [runId]))[0]?.failure;
}

/** Notes that a worker is up, and records the gap if none has been for a while. */
export async function noteWorker(sql: Sql): Promise<void> {
  await sql.rows(
    `WITH gap AS (
       INSERT INTO outages (began_at, until, is_over)
       SELECT seen_at, now(), true FROM worker_presence WHERE seen_at < now() - $1 * interval '1 second'
     )
     INSERT INTO worker_presence (seen_at) VALUES (now()) ON CONFLICT (only_row) DO UPDATE SET seen_at = now()`,
    [3 * PRESENCE_SECONDS],
  );
}

/** Returns how many milliseconds of these spans fell in the run's outages, or in a time with no worker. */
export async function outageTimeIn(sql: Sql, runId: string, spans: { from: number; to: number }[]): Promise<number> {
  const [row] = await sql.rows<{ ms: number | null }>(
    `SELECT sum(date_part('epoch', upper(span) - lower(span))) * 1000 AS ms FROM unnest(
       (SELECT range_agg(tstzrange(began_at, least(until, now()))) FROM outages WHERE run_id = $1 OR run_id IS NULL) *
       (SELECT range_agg(tstzrange(to_timestamp("from" / 1000), to_timestamp("to" / 1000)))
        FROM json_to_recordset($2) AS spans ("from" float8, "to" float8))
     ) AS span`,
    [runId, JSON.stringify(spans)],
  );
  return Math.round(row?.ms ?? 0);
}
