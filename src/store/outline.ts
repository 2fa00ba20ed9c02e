// Queries that read parts of a long run's log without loading all of it.

import type { Reply } from '../domain/agent/conversation.ts';
import { shownTextsOf } from '../domain/agent/event-text.ts';
import type { FilesAt } from '../domain/git/changes.ts';
import { holdsText } from '../domain/text/search.ts';
import type { Sql } from './database.ts';
import { eventsAfter, type LoggedEvent, type RunEvent } from './events.ts';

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

const SEARCH_PAGE = 200;

/** Returns the ids of the later events in which the log shows this text, in any letter case. */
export async function eventsWith(sql: Sql, runId: string, text: string, after = 0): Promise<number[]> {
  const ids: number[] = [];
  for (let cursor: number | undefined = after; cursor !== undefined; ) {
    const page = await eventsAfter(sql, runId, cursor, SEARCH_PAGE);
    ids.push(...page.filter((event) => holdsText(shownTextsOf(event), text)).map(({ id }) => id));
    cursor = page[SEARCH_PAGE - 1]?.id;
  }
  return ids;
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
