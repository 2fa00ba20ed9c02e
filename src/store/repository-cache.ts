import { type Cached, type CacheKey, KEPT_DAYS } from '../domain/evidence/cache.ts';
import { digestOf } from '../system/digest.ts';
import type { Sql } from './database.ts';

export const nameOfKey = ({ kind, inputs }: CacheKey): string => `${kind}/${digestOf(inputs)}`;

export async function findCached<Kind extends keyof Cached>(
  sql: Sql,
  repoId: number,
  key: CacheKey<Kind>,
): Promise<Cached[Kind] | undefined> {
  const query = 'SELECT content FROM repository_cache WHERE repo_id = $1 AND key = $2 AND expires_at > now()';
  return (await sql.rows<{ content: Cached[Kind] }>(query, [repoId, nameOfKey(key)]))[0]?.content;
}

export async function saveCached<Kind extends keyof Cached>(
  sql: Sql,
  repoId: number,
  key: CacheKey<Kind>,
  content: Cached[Kind],
  days = KEPT_DAYS[key.kind],
): Promise<void> {
  await sql.rows(
    `INSERT INTO repository_cache (repo_id, key, content, expires_at) VALUES ($1, $2, $3, now() + make_interval(days => $4))
     ON CONFLICT (repo_id, key) DO UPDATE SET content = excluded.content, expires_at = excluded.expires_at`,
    [repoId, nameOfKey(key), JSON.stringify(content), days],
  );
}

export async function deleteExpiredCache(sql: Sql): Promise<void> {
  await sql.rows('DELETE FROM repository_cache WHERE expires_at < now()');
}
