import type { Sql } from './database.ts';

export async function newestEventAt(sql: Sql): Promise<string | null> {
  return (await sql.rows<{ at: string | null }>('SELECT max(created_at) AS at FROM events'))[0]?.at ?? null;
}

/** Returns the ids of the run's questions that are answered or closed. */
export async function settledQuestionIds(sql: Sql, runId: string): Promise<number[]> {
  const query = `
    SELECT id FROM questions WHERE run_id = $1
      AND (NOT is_open OR EXISTS (SELECT FROM inputs WHERE inputs.run_id = $1 AND question_id = questions.id))
    ORDER BY id`;
  return (await sql.rows<{ id: number }>(query, [runId])).map(({ id }) => id);
}

/**
 * Whether a plan of several tasks has done something since `time` that its workflow could not repeat. Questions are
 * numbered in the order asked, so answers could be swapped, and a superseded attempt's reports are refused.
 */
export async function hasDivergedSince(sql: Sql, runId: string, time: number): Promise<boolean> {
  const query = `
    SELECT FROM events WHERE run_id = $1 AND created_at > $2 AND EXISTS (SELECT FROM attempts WHERE run_id = $1)
      AND CASE type
        WHEN 'question_asked' THEN true
        WHEN 'artifact_saved' THEN data->>'kind' = 'plan' OR (data->>'kind' = 'manifest' AND data->>'key' NOT LIKE '%/1')
      END
    LIMIT 1`;
  return (await sql.rows(query, [runId, new Date(time)])).length > 0;
}
