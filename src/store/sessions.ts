import type { Sql } from './database.ts';

export async function openSession(sql: Sql, key: string, seconds: number): Promise<void> {
  await sql.rows('DELETE FROM sessions WHERE expires_at < now()');
  await sql.rows('INSERT INTO sessions VALUES ($1, now() + make_interval(secs => $2))', [key, seconds]);
}

export async function isSessionOpen(sql: Sql, key: string): Promise<boolean> {
  return (await sql.rows('SELECT FROM sessions WHERE key = $1 AND expires_at > now()', [key])).length > 0;
}

export async function closeSession(sql: Sql, key: string): Promise<void> {
  await sql.rows('DELETE FROM sessions WHERE key = $1', [key]);
}

export async function addSignInLink(sql: Sql, key: string, seconds: number): Promise<void> {
  await sql.rows('INSERT INTO sign_in_links VALUES ($1, now() + make_interval(secs => $2))', [key, seconds]);
}

/** Uses up a sign-in link. Returns false if it is unknown, used or expired. */
export async function useSignInLink(sql: Sql, key: string): Promise<boolean> {
  const query = 'DELETE FROM sign_in_links WHERE key = $1 RETURNING expires_at > now() AS "isValid"';
  return (await sql.rows<{ isValid: boolean }>(query, [key]))[0]?.isValid ?? false;
}
