// Queries that read parts of a long run's log without loading all of it.

import type { Reply } from '../domain/agent/conversation.ts';
import type { FilesAt } from '../domain/git/changes.ts';
import type { Sql } from './database.ts';
import type { LoggedEvent, RunEvent } from './events.ts';

/** Returns every event, but conversations' events without their content, which is nearly all of a log's size. */
export async function outlineOf(sql: Sql, runId: string): Promise<LoggedEvent[]> {
  const rows = await sql.rows<{ id: number; ms: number; type: string; conversation: string | null; data: RunEvent }>(
    `SELECT id, date_part('epoch', created_at) * 1000 AS ms, type, conversation,
            CASE WHEN conversation IS NULL THEN data END AS data
     FROM events WHERE run_id = $1 ORDER BY id`,
    [runId],
  );
  return rows.map(({ id, ms, type, conversation, data }) => ({
    id,
    at: new Date(ms).toISOString(),
    ...(conversation ? { type, conversation } : data),
  }));
}

/** The ids of the events that hold this text, in any letter case. */
export async function eventsWith(sql: Sql, runId: string, text: string): Promise<number[]> {
  const escaped = (raw: string): string => JSON.stringify(raw).slice(1, -1);
  const rows = await sql.rows<{ id: number }>(
    // Also search for the doubly escaped text, since a tool call's input is JSON within JSON.
    `SELECT id FROM events, lower(data::text) AS content
     WHERE run_id = $1 AND (strpos(content, lower($2)) > 0 OR strpos(content, lower($3)) > 0) ORDER BY id`,
    [runId, escaped(text), escaped(escaped(text))],
  );
  return rows.map(({ id }) => id);
}

export function repliesOf(sql: Sql, runId: string): Promise<{ conversation: string; data: { reply: Reply } }[]> {
  return sql.rows(
    `SELECT conversation, data FROM events WHERE run_id = $1 AND type IN ('model_reply', 'compacted') ORDER BY id`,
    [runId],
  );
}

/** The events that name an agent's files, oldest first. */
export function filesEventsOf(sql: Sql, runId: string): Promise<FilesAt[]> {
  // `files` is extracted by pattern, since Postgres's JSON operators refuse a document that holds \u0000. Quotes in
  // text are escaped.
  return sql.rows(
    `SELECT id, type, conversation, files::json
     FROM events, substring(data::text FROM '"files":(\\{[^{}]*\\})') AS files
     WHERE run_id = $1 AND type IN ('turn_input', 'tool_result') AND files IS NOT NULL ORDER BY id`,
    [runId],
  );
}

/** The id of the event that reported the newest evidence, or 0. */
export async function lastCheckEvent(sql: Sql, runId: string): Promise<number> {
  const query = `SELECT max(id) AS id FROM events
    WHERE run_id = $1 AND CASE WHEN type = 'artifact_saved' THEN data ->> 'kind' = 'check' END`;
  return (await sql.rows<{ id: number | null }>(query, [runId]))[0]?.id ?? 0;
}
