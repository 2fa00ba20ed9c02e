import { createHash } from 'node:crypto';
import { stringify } from 'safe-stable-stringify';
import type { Sql } from './database.ts';

export interface Operation {
  /** Null for what Pullhand does outside any run. */
  runId: string | null;
  activity: string;
  input: unknown;
}

export interface OperationTry {
  key: string;
  /** An earlier try began and left no result, so look before creating. */
  mayExist: boolean;
}

/** Performs an operation unless its result is stored. */
export async function once<Result extends object>(
  sql: Sql,
  { runId, activity, input }: Operation,
  perform: (operationTry: OperationTry) => Promise<Result>,
): Promise<Result> {
  const key = createHash('sha256')
    .update(`${runId ?? ''}:${activity}:${stringify(input)}`)
    .digest('hex');
  const [row] = await sql.rows<{ attempts: number; result: Result | null }>(
    `INSERT INTO activity_idempotency (key, run_id, activity) VALUES ($1, $2, $3)
     ON CONFLICT (key) DO UPDATE SET attempts = activity_idempotency.attempts + 1 RETURNING attempts, result`,
    [key, runId, activity],
  );
  if (row?.result) return row.result;
  const result = await perform({ key, mayExist: row?.attempts !== 1 });
  // If two tries overlap, both continue with the first one's result.
  const [stored] = await sql.rows<{ result: Result }>(
    'UPDATE activity_idempotency SET result = coalesce(result, $2) WHERE key = $1 RETURNING result',
    [key, JSON.stringify(result)],
  );
  return stored?.result ?? result;
}

/** Returns the operation whose key begins with `prefix`, if one has been begun. */
export async function findOperation<Result>(
  sql: Sql,
  prefix: string,
): Promise<{ attempts: number; result: Result | null } | undefined> {
  // The query uses a range, since `LIKE` can use the index in the C locale only.
  const query = `SELECT attempts, result FROM activity_idempotency WHERE key BETWEEN rpad($1, 64, '0') AND rpad($1, 64, 'f')`;
  return (await sql.rows<{ attempts: number; result: Result | null }>(query, [prefix]))[0];
}
