import type { Sql } from './database.ts';

const KEY_LIFE = `interval '24 hours'`;
/** How long a claim lasts: longer than opening an issue usually takes. After that, its holder is presumed dead. */
const CLAIM = `interval '20 seconds'`;

/** Returns the id that all requests with this key share, and whether this one may now act on it. */
export async function claimRequest(sql: Sql, key: string): Promise<{ id: string; isOurs: boolean }> {
  await sql.rows(`DELETE FROM api_requests WHERE key = $1 AND created_at < now() - ${KEY_LIFE}`, [key]);
  const [claimed] = await sql.rows<{ id: string }>(
    `INSERT INTO api_requests (key, claimed_until) VALUES ($1, now() + ${CLAIM})
     ON CONFLICT (key) DO UPDATE SET claimed_until = excluded.claimed_until WHERE api_requests.claimed_until <= now()
     RETURNING request_id AS id`,
    [key],
  );
  if (claimed) return { id: claimed.id, isOurs: true };
  const [held] = await sql.rows<{ id: string }>('SELECT request_id AS id FROM api_requests WHERE key = $1', [key]);
  return { id: held?.id ?? '', isOurs: false };
}

export async function releaseRequest(sql: Sql, key: string): Promise<void> {
  await sql.rows('UPDATE api_requests SET claimed_until = now() WHERE key = $1', [key]);
}

export async function deleteExpiredRequests(sql: Sql): Promise<void> {
  await sql.rows(`DELETE FROM api_requests WHERE created_at < now() - ${KEY_LIFE}`);
}
