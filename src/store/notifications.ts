import type { Sql } from './database.ts';

export interface Notification {
  id: number;
  /** The same for each address, and for each repeat. */
  key: string;
  runId: string;
  /** Null if the run has ended. */
  questionId: number | null;
  attempts: number;
  createdAt: string;
}

/** Call this in the transaction of the change that it reports, so that neither is stored without the other. */
export async function queueNotification(sql: Sql, runId: string, questionId: number | null): Promise<void> {
  await sql.rows('INSERT INTO notifications (run_id, question_id) VALUES ($1, $2)', [runId, questionId]);
}

/** Copies each new notification once for each address. With no addresses, it is dropped. */
export async function addressNotifications(sql: Sql, addresses: string[]): Promise<void> {
  await sql.rows(
    `WITH taken AS (DELETE FROM notifications WHERE address IS NULL RETURNING *)
     INSERT INTO notifications (key, run_id, question_id, created_at, address)
     SELECT key, run_id, question_id, created_at, given.address FROM taken, unnest($1::text[]) AS given (address) ORDER BY taken.id`,
    [addresses],
  );
}

/** Claims the address's oldest notification, if it is due. The others wait behind it, and so arrive in order. */
export async function claimNotification(sql: Sql, address: string, seconds: number): Promise<Notification | undefined> {
  const [claimed] = await sql.rows<Notification>(
    `UPDATE notifications SET due_at = now() + make_interval(secs => $2), attempts = attempts + 1
     WHERE id = (SELECT min(id) FROM notifications WHERE address = $1) AND due_at <= now()
     RETURNING id, key, run_id AS "runId", question_id AS "questionId", attempts, created_at AS "createdAt"`,
    [address, seconds],
  );
  return claimed;
}

export async function postponeNotification(sql: Sql, id: number, seconds: number): Promise<void> {
  await sql.rows('UPDATE notifications SET due_at = now() + make_interval(secs => $2) WHERE id = $1', [id, seconds]);
}

export async function deleteNotification(sql: Sql, id: number): Promise<void> {
  await sql.rows('DELETE FROM notifications WHERE id = $1', [id]);
}
