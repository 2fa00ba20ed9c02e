import type { Sql } from './database.ts';

/** Returns when the last complete check for missed deliveries began, on any server, or 0 before the first. */
export async function lastRedeliveryCheckAt(sql: Sql): Promise<number> {
  const [row] = await sql.rows<{ at: string }>('SELECT began_at AS at FROM delivery_look');
  return row ? Date.parse(row.at) : 0;
}

export async function recordRedeliveryCheck(sql: Sql, beganAt: number): Promise<void> {
  await sql.rows(
    'INSERT INTO delivery_look (began_at) VALUES ($1) ON CONFLICT (is_only) DO UPDATE SET began_at = excluded.began_at',
    [new Date(beganAt)],
  );
}
