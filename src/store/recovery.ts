import type { Sql } from './database.ts';

export async function newestEventAt(sql: Sql): Promise<string | null> {
  return (await sql.rows<{ at: string | null }>('SELECT max(created_at) AS at FROM events'))[0]?.at ?? null;
}

/** The questions for which a run has no reason to wait any more. */
export async function settledQuestionIds(sql: Sql, runId: string): Promise<number[]> {
  const query = `
    SELECT id FROM questions WHERE run_id = $1
      AND (NOT is_open OR EXISTS (SELECT FROM inputs WHERE inputs.run_id = $1 AND question_id = questions.id))
    ORDER BY id`;
  return (await sql.rows<{ id: number }>(query, [runId])).map(({ id }) => id);
}
