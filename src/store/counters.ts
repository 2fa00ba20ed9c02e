import type { Run } from '../domain/run/run.ts';
import type { Sql } from './database.ts';

export type CounterName = 'runs' | 'checks' | 'errors' | 'cost' | 'tokens' | 'seconds' | 'drift' | 'reports';
type Amounts = [name: CounterName, label: string, amount: number][];

export async function addToCounters(sql: Sql, amounts: Amounts): Promise<void> {
  // The rows are written in sorted order, so that two transactions cannot deadlock on them.
  await sql.rows(
    `INSERT INTO counters SELECT * FROM unnest($1::text[], $2::text[], $3::numeric[]) ORDER BY 1, 2
     ON CONFLICT (name, label) DO UPDATE SET value = counters.value + excluded.value`,
    [0, 1, 2].map((column) => amounts.map((row) => row[column])),
  );
}

export function countEnding(sql: Sql, run: Run): Promise<void> {
  const { status, checkResult, errorCode, costUsd, tokens, createdAt, endedAt } = run;
  const amounts: Amounts = [
    ['runs', status, 1],
    ['cost', '', costUsd ?? 0],
    ['seconds', status, (Date.parse(endedAt ?? createdAt) - Date.parse(createdAt)) / 1000],
    ...Object.entries(tokens).map(([kind, count]): Amounts[number] => ['tokens', kind, count]),
  ];
  if (checkResult) amounts.push(['checks', checkResult, 1]);
  if (errorCode) amounts.push(['errors', errorCode, 1]);
  return addToCounters(sql, amounts);
}

export interface Reading {
  name: CounterName | 'active' | 'inbox' | 'inbox_age';
  label: string;
  value: number;
}

/** Returns the counters' totals, including what active runs have spent so far, and the current state of the queues. */
export function readMeasures(sql: Sql): Promise<Reading[]> {
  return sql.rows(
    `SELECT name, label, sum(value) AS value FROM (
       SELECT name, label, value FROM counters
       UNION ALL SELECT 'cost', '', coalesce(cost_usd, 0) FROM runs WHERE ended_at IS NULL
       UNION ALL SELECT 'active', status, 1 FROM runs WHERE ended_at IS NULL
       UNION ALL SELECT 'inbox', state, 1 FROM inbox WHERE state = 'pending' OR state = 'failed'
       UNION ALL SELECT 'inbox_age', '', greatest(0, extract(epoch FROM now() - min(due_at))) FROM inbox WHERE state = 'pending'
     ) AS parts GROUP BY name, label`,
  );
}
