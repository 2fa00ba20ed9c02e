import {
  type Author,
  type BlackboardCache,
  type Entry,
  type EntryAddress,
  type EntryRef,
  keyOf,
  mayWrite,
} from '../domain/tasks/blackboard.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

/**
 * Adds a revision, once for each `stepKey`. With `expected` it is a compare-and-swap, and adds none unless that is the
 * present revision. The caller holds the run's row lock.
 */
export async function writeEntry(
  sql: Sql,
  runId: string,
  author: Author,
  { owner, name, value, expected }: EntryAddress & { value: string; expected?: number },
  stepKey: string,
): Promise<boolean> {
  if (!mayWrite(author, { owner, name }))
    throw new Error(`A ${author.role} may not write ${keyOf(runId, { owner, name })}`);
  const [written] = await sql.rows<{ revision: number }>(
    `INSERT INTO blackboard (run_id, owner, name, revision, value, step_key)
     SELECT $1, $2, $3, coalesce(max(revision), 0) + 1, $4, $5 FROM blackboard WHERE run_id = $1 AND owner = $2 AND name = $3
     HAVING $6::int IS NULL OR coalesce(max(revision), 0) = $6
     ON CONFLICT DO NOTHING RETURNING revision`,
    [runId, owner, name, value, stepKey, expected ?? null],
  );
  if (written) await appendEvent(sql, runId, { type: 'blackboard_written', owner, name, ...written });
  return written !== undefined;
}

/** The newest revision of each entry. */
export function listEntries(sql: Sql, runId: string): Promise<EntryRef[]> {
  return sql.rows(
    'SELECT owner, name, max(revision) AS revision FROM blackboard WHERE run_id = $1 GROUP BY 1, 2 ORDER BY 1, 2',
    [runId],
  );
}

export interface Blackboard {
  db: Sql;
  valkey: { blackboard: BlackboardCache };
}

const storedEntries = (sql: Sql, runId: string): Promise<Entry[]> =>
  sql.rows('SELECT owner, name, revision, value FROM blackboard WHERE run_id = $1', [runId]);

/** Writes all of a run's entries to Valkey anew, and returns their number. */
export async function rebuildBlackboard({ db, valkey }: Blackboard, runId: string): Promise<number> {
  const entries = await storedEntries(db, runId);
  await valkey.blackboard.write(runId, entries, { replace: true });
  return new Set(entries.map((entry) => keyOf(runId, entry))).size;
}

/** Reads entries from Valkey, and falls back to Postgres for those missing, which it then caches. */
export async function readEntries({ db, valkey }: Blackboard, runId: string, refs: EntryRef[]): Promise<Entry[]> {
  const cached = await valkey.blackboard.read(runId, refs);
  const missing = refs.filter((_, index) => cached[index] === null);
  const loaded = missing.length
    ? await db.rows<Entry>(
        `SELECT owner, name, revision, value FROM blackboard
         JOIN json_to_recordset($2) AS wanted (owner text, name text, revision int) USING (owner, name, revision)
         WHERE run_id = $1`,
        [runId, JSON.stringify(missing)],
      )
    : [];
  // If Valkey is down, reads are only slower.
  if (loaded.length) await valkey.blackboard.write(runId, loaded).catch(() => {});
  return refs.flatMap(({ owner, name, revision }, index) => {
    const value =
      cached[index] ??
      loaded.find((entry) => entry.owner === owner && entry.name === name && entry.revision === revision)?.value;
    return value === undefined ? [] : { owner, name, revision, value };
  });
}
