import type { Stage } from '../domain/run/run.ts';
import { STAGE_TRANSITIONS, type StageStatus, sourcesOf } from '../domain/run/states.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

/** Stages and tasks go through the same states. */
export type Part = 'stage' | 'task';

const TABLES = { stage: 'stages', task: 'tasks' } as const;

/**
 * Sets the status of the named stage or task. With no name, sets it for all that may make the transition, except
 * `finalize`.
 */
export function movePart(
  database: Sql,
  part: Part,
  runId: string,
  name: string | null,
  status: StageStatus,
): Promise<void> {
  return database.transaction(async (sql) => {
    const moved = await sql.rows<{ name: string }>(
      `UPDATE ${TABLES[part]} SET status = $3
       WHERE run_id = $1 AND (name = $2 OR ($2::text IS NULL AND name <> $5)) AND status = ANY ($4::text[])
       RETURNING name`,
      [runId, name, status, sourcesOf(STAGE_TRANSITIONS, status), part === 'stage' ? 'finalize' : ''],
    );
    for (const row of moved) await appendEvent(sql, runId, { type: `${part}_status`, [part]: row.name, status });
  });
}

export function stagesOf(sql: Sql, runId: string): Promise<Stage[]> {
  return sql.rows('SELECT name, status FROM stages WHERE run_id = $1 ORDER BY position', [runId]);
}

/** Makes these the run's stages, in this order. One that has begun keeps its state. */
export async function setStages(sql: Sql, runId: string, names: readonly string[]): Promise<void> {
  await sql.rows('DELETE FROM stages WHERE run_id = $1 AND name <> ALL ($2)', [runId, names]);
  await sql.rows(
    `INSERT INTO stages (run_id, name, position) SELECT $1, * FROM unnest($2::text[]) WITH ORDINALITY
     ON CONFLICT (run_id, name) DO UPDATE SET position = excluded.position`,
    [runId, names],
  );
}
