import { Mutex } from 'async-mutex';
import { AUTOMATION } from '../domain/run/automations.ts';
import type { RepoRef, Run } from '../domain/run/run.ts';
import { assertOwnership } from '../system/ownership.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

export interface QueuedRun {
  id: string;
  repo: Pick<RepoRef, 'id'>;
  origin: { requester: string };
}

/**
 * Callers wait on this mutex first, since waiting on the Postgres lock takes a connection, and a burst would take them
 * all.
 */
const queueMutex = new Mutex();

/** Runs `work` under the queue's lock, so that two processes cannot admit runs out of order. */
export function withQueue<Result>(database: Sql, work: (sql: Sql) => Promise<Result>): Promise<Result> {
  return queueMutex.runExclusive(() =>
    database.transaction(async (sql) => {
      await sql.rows(`SELECT pg_advisory_xact_lock(hashtext('pullhand.queue'))`);
      return work(sql);
    }),
  );
}

/**
 * Returns people's runs and then automations', each oldest first, so a run that resumes after a question goes before
 * those that came later.
 */
export function runsWithSlot(sql: Sql, slot: 'queued' | 'held'): Promise<QueuedRun[]> {
  return sql.rows(
    `SELECT id, json_build_object('id', repo_id) AS repo, json_build_object('requester', requester) AS origin
     FROM runs WHERE slot = $1 ORDER BY requester = $2, position`,
    [slot, AUTOMATION],
  );
}

/** Runs that have been given a slot, and have not yet begun to use it. */
export async function admittedRunIds(sql: Sql): Promise<string[]> {
  const query = `SELECT id FROM runs WHERE slot = 'held' AND status <> 'running'`;
  return (await sql.rows<{ id: string }>(query)).map(({ id }) => id);
}

/** Changes a run's slot by compare-and-swap. An ended run takes no slot. */
export async function moveSlot(sql: Sql, runId: string, from: Run['slot'][], to: Run['slot']): Promise<boolean> {
  await assertOwnership();
  const query =
    'UPDATE runs SET slot = $3 WHERE id = $1 AND ended_at IS NULL AND array_position($2::text[], slot) > 0 RETURNING id';
  return (await sql.rows(query, [runId, from, to])).length > 0;
}

export async function noteQueued(sql: Sql, runId: string): Promise<void> {
  await appendEvent(sql, runId, { type: 'run_queued' });
}
