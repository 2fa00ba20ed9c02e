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

/** Whether Pullhand made this branch, as opposed to adding to a person's. */
export async function isOwnBranch(sql: Sql, repoId: number, name: string): Promise<boolean> {
  const query = `SELECT FROM runs WHERE repo_id = $1 AND branch = $2 AND target ->> 'head' IS DISTINCT FROM $2 LIMIT 1`;
  return (await sql.rows(query, [repoId, name])).length > 0;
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
