import type { Delivery, StoredDelivery, Trigger, TriggerOf } from '../domain/thread/triggers.ts';
import type { Sql } from './database.ts';

/** A claimed delivery that is neither finished nor renewed within this time is claimed again. */
export const CLAIM_SECONDS = 12;

export async function storeDelivery(
  sql: Sql,
  { key, lane, deliveryId, trigger }: Delivery,
  delaySeconds = 0,
): Promise<void> {
  await sql.rows(
    `INSERT INTO inbox (key, lane, delivery_id, happening, due_at)
     VALUES ($1, $2, $3, $4, now() + make_interval(secs => $5)) ON CONFLICT DO NOTHING`,
    [key, lane, deliveryId, JSON.stringify(trigger), delaySeconds],
  );
}

/** Claims due deliveries that are first in their lane. */
export function claimDeliveries(sql: Sql, limit: number): Promise<StoredDelivery[]> {
  return sql.rows(
    `UPDATE inbox SET due_at = now() + make_interval(secs => $2), attempts = attempts + 1
     WHERE id IN (
       SELECT id FROM inbox AS candidate
       WHERE state = 'pending' AND due_at <= now()
         AND NOT EXISTS (SELECT FROM inbox WHERE lane = candidate.lane AND state = 'pending' AND id < candidate.id)
       ORDER BY id LIMIT $1 FOR UPDATE SKIP LOCKED)
     RETURNING id, key, lane, delivery_id AS "deliveryId", happening AS trigger, attempts`,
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

const REOPEN = `UPDATE inbox SET state = 'pending', attempts = 0, due_at = now()`;

export async function reopenDeliveries(sql: Sql, keys: string[]): Promise<void> {
  await sql.rows(`${REOPEN} WHERE key = ANY ($1)`, [keys]);
}

export async function reopenLastDelivery(sql: Sql, lane: string): Promise<void> {
  await sql.rows(`${REOPEN} WHERE id = (SELECT max(id) FROM inbox WHERE lane = $1)`, [lane]);
}

/** Returns the edits that arrived after `inboxId`, oldest first. */
export async function editsAfter(sql: Sql, lane: string, inboxId: number): Promise<TriggerOf<'edit'>[]> {
  const query = 'SELECT happening AS trigger FROM inbox WHERE lane = $1 AND id > $2 ORDER BY id';
  return (await sql.rows<{ trigger: TriggerOf<'edit'> }>(query, [lane, inboxId])).map(({ trigger }) => trigger);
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
