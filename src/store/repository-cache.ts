import type { RecipeTrial } from '../domain/recipe/trial.ts';
import type { WrittenRecipe } from '../domain/recipe/written.ts';
import type { BaseRun } from '../domain/reports/check-run.ts';
import { digestOf } from '../system/digest.ts';
import type { Sql } from './database.ts';

export interface LearnedRecipe {
  /** Missing if the setup agent found none that works. */
  written?: WrittenRecipe;
  /** The files that the recipe depends on: the object ids of those that its commands name, by path. */
  restsOn: Record<string, string>;
}

interface Contents {
  chosen_recipe: RecipeTrial;
  learned_recipe: LearnedRecipe;
  base_check: BaseRun;
}

/** Results grow stale with the dependencies that no lock file pins. A learned recipe is tried again before each use. */
const KEPT_DAYS: Record<keyof Contents, number> = { chosen_recipe: 7, learned_recipe: 365, base_check: 7 };

export interface CacheKey<Kind extends keyof Contents> {
  repoId: number;
  kind: Kind;
  /** All that the content depends on. */
  inputs: object;
}

const keyOf = ({ kind, inputs }: CacheKey<keyof Contents>): string => `${kind}/${digestOf(inputs)}`;

export async function findCached<Kind extends keyof Contents>(
  sql: Sql,
  key: CacheKey<Kind>,
): Promise<Contents[Kind] | undefined> {
  const query = 'SELECT content FROM repository_cache WHERE repo_id = $1 AND key = $2 AND expires_at > now()';
  return (await sql.rows<{ content: Contents[Kind] }>(query, [key.repoId, keyOf(key)]))[0]?.content;
}

export async function saveCached<Kind extends keyof Contents>(
  sql: Sql,
  key: CacheKey<Kind>,
  content: Contents[Kind],
  days = KEPT_DAYS[key.kind],
): Promise<void> {
  await sql.rows(
    `INSERT INTO repository_cache (repo_id, key, content, expires_at) VALUES ($1, $2, $3, now() + make_interval(days => $4))
     ON CONFLICT (repo_id, key) DO UPDATE SET content = excluded.content, expires_at = excluded.expires_at`,
    [key.repoId, keyOf(key), JSON.stringify(content), days],
  );
}

export async function deleteExpiredCache(sql: Sql): Promise<void> {
  await sql.rows('DELETE FROM repository_cache WHERE expires_at < now()');
}
