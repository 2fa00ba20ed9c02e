import type { Cutoff, Run } from '../domain/run/run.ts';
import {
  type Delivery,
  mayStopRun,
  type StoredDelivery,
  type Trigger,
  type TriggerOf,
} from '../domain/thread/triggers.ts';
import type { Sql } from './database.ts';

/** A claimed delivery that is neither finished nor renewed within this time is claimed again. */
export const CLAIM_SECONDS = 12;

export async function storeDelivery(
  sql: Sql,
  { key, lane, deliveryId, trigger }: Delivery,
  delaySeconds = 0,
): Promise<void> {
  await sql.rows(
    `INSERT INTO inbox (key, lane, delivery_id, happening, due_at, may_overtake)
     VALUES ($1, $2, $3, $4, now() + make_interval(secs => $5), $6) ON CONFLICT DO NOTHING`,
    [key, lane, deliveryId, JSON.stringify(trigger), delaySeconds, mayStopRun(trigger)],
  );
}

/** Stores all of one webhook's deliveries or none, since a webhook that the inbox knows is not asked for again. */
export async function storeDeliveries(database: Sql, deliveries: Delivery[]): Promise<void> {
  const storeAll = async (sql: Sql): Promise<void> => {
    for (const delivery of deliveries) await storeDelivery(sql, delivery);
  };
  return deliveries.length > 1 ? database.transaction(storeAll) : storeAll(database);
}

const behindAnother = (row: string): string =>
  `EXISTS (SELECT FROM inbox AS earlier WHERE earlier.lane = ${row}.lane AND earlier.state = 'pending' AND earlier.id < ${row}.id)`;

/** Claims due deliveries that are first in their lane, and those that may cancel a run and have waited two seconds. */
export function claimDeliveries(sql: Sql, limit: number): Promise<StoredDelivery[]> {
  return sql.rows(
    `UPDATE inbox SET due_at = now() + make_interval(secs => $2), attempts = attempts + 1
     WHERE id IN (
       SELECT id FROM inbox AS candidate
       WHERE state = 'pending' AND due_at <= now()
         AND (may_overtake AND received_at < now() - interval '2 seconds' OR NOT ${behindAnother('candidate')})
       ORDER BY id LIMIT $1 FOR UPDATE SKIP LOCKED)
     RETURNING id, key, lane, delivery_id AS "deliveryId", happening AS trigger, attempts,
       ${behindAnother('inbox')} AS "isOutOfTurn"`,
    [limit, CLAIM_SECONDS],
  );
}

/** Returns how many claims were renewed. A delivery that has since been claimed again is not among them. */
export async function renewClaims(sql: Sql, deliveries: StoredDelivery[]): Promise<number> {
  const renewed = await sql.rows(
    `UPDATE inbox SET due_at = now() + make_interval(secs => $3)
     WHERE (id, attempts) IN (SELECT * FROM unnest($1::bigint[], $2::int[])) RETURNING id`,
    [deliveries.map(({ id }) => id), deliveries.map(({ attempts }) => attempts), CLAIM_SECONDS],
  );
  return renewed.length;
}

/** Does nothing if the delivery was reopened meanwhile, which resets `attempts`. */
export async function finishDelivery(sql: Sql, { id, attempts }: StoredDelivery, error?: string): Promise<void> {
  await sql.rows('UPDATE inbox SET state = $3, error = $4 WHERE id = $1 AND attempts = $2', [
    id,
    attempts,
    error === undefined ? 'done' : 'failed',
    error ?? null,
  ]);
}

/** Postpones a delivery. Once it is older than `giveUpAfterDays`, fails it instead and returns false. */
export async function postponeDelivery(
  sql: Sql,
  { id, attempts }: StoredDelivery,
  delayMs: number,
  reason: string,
  giveUpAfterDays: number,
): Promise<boolean> {
  const [row] = await sql.rows<{ state: string }>(
    `UPDATE inbox SET due_at = now() + make_interval(secs => $2), error = $3,
       state = CASE WHEN received_at < now() - make_interval(days => $4) THEN 'failed' ELSE state END
     WHERE id = $1 AND attempts = $5 RETURNING state`,
    [id, delayMs / 1000, reason, giveUpAfterDays, attempts],
  );
  return row?.state !== 'failed';
}

/** Returns a delivery that was claimed out of turn to its place in the lane. */
export async function awaitTurn(sql: Sql, { id, attempts }: StoredDelivery): Promise<void> {
  await sql.rows('UPDATE inbox SET may_overtake = false, due_at = now() WHERE id = $1 AND attempts = $2', [
    id,
    attempts,
  ]);
}

/** Drops the messages that a cancel has overtaken. Dispatched after it, they would start another run. */
export async function dropMessagesBefore(sql: Sql, { id, lane }: StoredDelivery): Promise<void> {
  const pending = await sql.rows<{ id: number; trigger: Trigger }>(
    `SELECT id, happening AS trigger FROM inbox WHERE lane = $1 AND id < $2 AND state = 'pending'`,
    [lane, id],
  );
  const messages = pending.filter(({ trigger }) => !['closed', 'reopened'].includes(trigger.kind)).map((row) => row.id);
  await sql.rows(`UPDATE inbox SET state = 'done', attempts = 0 WHERE id = ANY ($1)`, [messages]);
}

/**
 * Puts a delivery aside until the run ends or begins to wait. It is also tried each hour, in case an older release's
 * worker ends the run.
 */
export function awaitRun(
  database: Sql,
  { id, attempts }: StoredDelivery,
  run: Pick<Run, 'id' | 'status'>,
): Promise<void> {
  return database.transaction(async (sql) => {
    // A run's status changes under this lock, so it either has changed already or will see the delivery and wake it.
    const active = await sql.rows('SELECT FROM runs WHERE id = $1 AND status = $2 AND ended_at IS NULL FOR SHARE', [
      run.id,
      run.status,
    ]);
    await sql.rows(
      'UPDATE inbox SET awaited_run = $3, due_at = now() + make_interval(hours => $4) WHERE id = $1 AND attempts = $2',
      [id, attempts, active.length ? run.id : null, active.length],
    );
  });
}

export async function pendingInLane(sql: Sql, lane: string): Promise<Trigger[]> {
  const query = `SELECT happening AS trigger FROM inbox WHERE lane = $1 AND state = 'pending'`;
  return (await sql.rows<{ trigger: Trigger }>(query, [lane])).map(({ trigger }) => trigger);
}

/** Whether a delivery in this lane has been postponed. */
export async function hasWaitingDeliveries(sql: Sql, lane: string): Promise<boolean> {
  const query = `SELECT FROM inbox WHERE lane = $1 AND state = 'pending' AND (attempts > 1 OR awaited_run IS NOT NULL) LIMIT 1`;
  return (await sql.rows(query, [lane])).length > 0;
}

/** Counts the deliveries of a lane that came after this one, and those that came in the minute before it. */
export async function neighboursOf(sql: Sql, id: number): Promise<{ later: number; recent: number }> {
  const [row = { later: 0, recent: 0 }] = await sql.rows<{ later: number; recent: number }>(
    `SELECT count(*) FILTER (WHERE other.id > this.id) AS later, count(*) FILTER (WHERE other.id < this.id) AS recent
     FROM inbox AS this JOIN inbox AS other USING (lane)
     WHERE this.id = $1 AND (other.id > this.id OR other.received_at > this.received_at - interval '1 minute')`,
    [id],
  );
  return row;
}

const REOPEN = `UPDATE inbox SET state = 'pending', attempts = 0, due_at = now()`;

export async function reopenDeliveries(sql: Sql, keys: string[]): Promise<void> {
  await sql.rows(`${REOPEN} WHERE key = ANY ($1)`, [keys]);
}

/** Requeues the deliveries that waited for this run, and resets their attempts and their give-up time. */
export async function wakeDeliveries(sql: Sql, runId: string): Promise<void> {
  await sql.rows(`${REOPEN}, received_at = now(), awaited_run = NULL WHERE awaited_run = $1 AND state = 'pending'`, [
    runId,
  ]);
}

/** Returns those of GitHub's delivery ids that the inbox holds. */
export async function storedAmong(sql: Sql, guids: string[]): Promise<string[]> {
  if (!guids.length) return [];
  const rows = await sql.rows<{ guid: string }>('SELECT delivery_id AS guid FROM inbox WHERE delivery_id = ANY ($1)', [
    guids,
  ]);
  return rows.map(({ guid }) => guid);
}

export async function reopenLastDelivery(sql: Sql, lane: string): Promise<void> {
  await sql.rows(`${REOPEN} WHERE id = (SELECT max(id) FROM inbox WHERE lane = $1)`, [lane]);
}

/**
 * Returns the edits since the cutoff, oldest first. It compares times too, since a late request is stored after some of
 * them.
 */
export async function editsAfter(
  sql: Sql,
  lane: string,
  { inboxId, at }: Cutoff,
  lastId = Number.MAX_SAFE_INTEGER,
): Promise<TriggerOf<'edit'>[]> {
  const rows = await sql.rows<{ trigger: TriggerOf<'edit'> }>(
    `SELECT happening AS trigger FROM inbox
     WHERE lane = $1 AND (id > $2 OR received_at >= $3::timestamptz + interval '1 second') AND id <= $4::bigint ORDER BY id`,
    [lane, inboxId, at, lastId],
  );
  return rows.map(({ trigger }) => trigger);
}

export interface FailedDelivery {
  id: number;
  delivery_id: string;
  kind: string;
  error: string;
  attempts: number;
  received_at: string;
}

/** Returns the deliveries that were given up, newest first. */
export async function failedDeliveries(sql: Sql, limit: number): Promise<FailedDelivery[]> {
  const rows = await sql.rows<Omit<FailedDelivery, 'kind'> & { trigger: Trigger }>(
    `SELECT id, delivery_id, happening AS trigger, error, attempts, received_at FROM inbox WHERE state = 'failed' ORDER BY id DESC LIMIT $1`,
    [limit],
  );
  return rows.map(({ trigger, ...delivery }) => ({ ...delivery, kind: trigger.kind }));
}

/**
 * Reopens a failed delivery, and restarts the time after which it is given up. Returns false if no failed delivery has
 * this id.
 */
export async function replayDelivery(sql: Sql, id: number): Promise<boolean> {
  return (
    (await sql.rows(`${REOPEN}, received_at = now() WHERE id = $1 AND state = 'failed' RETURNING id`, [id])).length > 0
  );
}

export async function lastDeliveryId(sql: Sql): Promise<number> {
  return (await sql.rows<{ id: number | null }>('SELECT max(id) AS id FROM inbox'))[0]?.id ?? 0;
}
