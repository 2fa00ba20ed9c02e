import type { Sql } from './database.ts';

/** Gives the name that stands: where two attempts overlap, the first one's, so that they make one branch. */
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
