import type { Sql } from './database.ts';

/**
 * Records the run's branch and returns its name. Where two activity attempts overlap the first one's name wins, so that
 * they make one branch.
 */
export async function claimBranch(sql: Sql, runId: string, name: string): Promise<string> {
  const query = 'UPDATE runs SET branch = coalesce(branch, $2) WHERE id = $1 RETURNING branch';
  return (await sql.rows<{ branch: string }>(query, [runId, name]))[0]?.branch ?? name;
}

export async function releaseBranch(sql: Sql, runId: string, name: string): Promise<void> {
  await sql.rows('UPDATE runs SET branch = NULL WHERE id = $1 AND branch = $2', [runId, name]);
}

export async function setBranch(sql: Sql, runId: string, name: string | null): Promise<void> {
  await sql.rows('UPDATE runs SET branch = $2 WHERE id = $1', [runId, name]);
}

/** Whether Pullhand created this branch, added to a person's, or has never written to it. */
export async function roleOnBranch(sql: Sql, repoId: number, name: string): Promise<'created' | 'added' | undefined> {
  const query = `SELECT target ->> 'head' AS head FROM runs WHERE repo_id = $1 AND branch = $2`;
  const runs = await sql.rows<{ head: string | null }>(query, [repoId, name]);
  if (!runs.length) return undefined;
  return runs.every(({ head }) => head === name) ? 'added' : 'created';
}

/** Returns those of `shas` that a run has published. */
export async function ownCommitsAmong(sql: Sql, repoId: number, shas: string[]): Promise<string[]> {
  const rows = await sql.rows<{ sha: string }>(
    `SELECT content ->> 'sha' AS sha FROM runs JOIN artifacts ON run_id = runs.id
     WHERE repo_id = $1 AND kind = 'commit' AND CASE WHEN kind = 'commit' THEN content ->> 'sha' = ANY ($2) END`,
    [repoId, shas],
  );
  return rows.map(({ sha }) => sha);
}
