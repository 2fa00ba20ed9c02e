import type { ConversationEvent } from '../domain/agent/conversation.ts';
import type { Sql } from './database.ts';

/** Each append notifies this channel, with the run's id, when its transaction commits. */
export const EVENT_CHANNEL = 'run_events';

export interface RunEvent {
  type: string;
  [field: string]: unknown;
}

interface Placement {
  /** An event with a key is stored once, however often its step runs. */
  key?: string;
  conversation?: string;
  /** The event's place in that conversation, which only one event can have. */
  position?: number;
}

export interface StoredStep {
  id: number;
  key: string;
  event: ConversationEvent;
}

/** Appends an event to the run's log. Returns false if its key or its position is taken. */
export async function appendEvent(
  sql: Sql,
  runId: string,
  event: RunEvent,
  placement: Placement = {},
): Promise<boolean> {
  const { conversation = null, key = null, position = null } = placement;
  const stored = await sql.rows(
    `WITH run AS (UPDATE runs SET last_event = last_event + 1 WHERE id = $1 RETURNING last_event, pg_notify('${EVENT_CHANNEL}', id::text))
     INSERT INTO events (run_id, id, type, conversation, step_key, position, data)
     SELECT $1, last_event, $2, $3, $4, $5, $6 FROM run
     ON CONFLICT DO NOTHING RETURNING id`,
    [runId, event.type, conversation, key, position, JSON.stringify(event)],
  );
  return stored.length > 0;
}

export function stepsAfter(sql: Sql, runId: string, conversation: string, afterId: number): Promise<StoredStep[]> {
  return sql.rows(
    `SELECT id, step_key AS key, data AS event FROM events
     WHERE run_id = $1 AND id > $3 AND conversation = $2 ORDER BY id`,
    [runId, conversation, afterId],
  );
}

export interface LoggedEvent extends RunEvent {
  id: number;
  at: string;
}

export async function eventsAfter(
  sql: Sql,
  runId: string,
  afterId: number,
  limit: number,
  type?: string,
): Promise<LoggedEvent[]> {
  const rows = await sql.rows<{ id: number; at: string; conversation: string | null; data: RunEvent }>(
    `SELECT id, created_at AS at, conversation, data FROM events
     WHERE run_id = $1 AND id > $2 AND ($4::text IS NULL OR type = $4) ORDER BY id LIMIT $3`,
    [runId, afterId, limit, type ?? null],
  );
  return rows.map(({ id, at, conversation, data }) => ({ id, at, ...(conversation && { conversation }), ...data }));
}

const MAX_OF_TYPE = 10_000;

export const eventsOfType = (sql: Sql, runId: string, type: string): Promise<LoggedEvent[]> =>
  eventsAfter(sql, runId, 0, MAX_OF_TYPE, type);

/** Returns the files that the run's agents wrote with a tool that names its file. */
export async function writtenPathsOf(sql: Sql, runId: string): Promise<string[]> {
  // Postgres's JSON operators refuse a document with a NUL anywhere in it, so this searches the text.
  const query = `SELECT DISTINCT substring(data::text FROM $2) AS path FROM events WHERE run_id = $1 AND type = 'tool_result'`;
  const rows = await sql.rows<{ path: string | null }>(query, [runId, /"writtenPath":("(?:[^"\\]|\\.)*")/.source]);
  return rows.flatMap(({ path }) => (path ? (JSON.parse(path) as string) : []));
}
