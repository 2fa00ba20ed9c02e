import type { Sql } from './database.ts';

/** When the last whole look for missed deliveries began, by any server. 0 before the first. */
export async function lastLookAt(sql: Sql): Promise<number> {
  const [look] = await sql.rows<{ at: string }>('SELECT began_at AS at FROM delivery_look');
  return look ? Date.parse(look.at) : 0;
}

export async function noteLook(sql: Sql, beganAt: number): Promise<void> {
  await sql.rows(
    'INSERT INTO delivery_look (began_at) VALUES ($1) ON CONFLICT (is_only) DO UPDATE SET began_at = excluded.began_at',
    [new Date(beganAt)],
  );
}
