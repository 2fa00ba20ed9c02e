import type { Probe } from '../domain/history/reproduction.ts';
import type { Run } from '../domain/run/run.ts';
import type { Sql } from './database.ts';

export interface KeptReproduction {
  issue: number;
  runId: string | null;
  probe: Probe;
  failedOn: string;
}

/** Each repository keeps this many, and drops its oldest. */
const MAX_KEPT = 100;

export async function keepReproduction(
  sql: Sql,
  { id, repo, issue }: Run,
  probe: Probe,
  commit: string,
): Promise<void> {
  await sql.rows(
    `INSERT INTO reproductions (repo_id, issue, run_id, probe, failed_on) VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (repo_id, issue) DO UPDATE SET run_id = $3, probe = $4, failed_on = $5, fixed_by = NULL, created_at = now()`,
    [repo.id, issue, id, JSON.stringify(probe), commit],
  );
  await sql.rows(
    `DELETE FROM reproductions WHERE repo_id = $1 AND issue IN (
       SELECT issue FROM reproductions WHERE repo_id = $1 ORDER BY fixed_by IS NULL DESC, created_at DESC OFFSET $2)`,
    [repo.id, MAX_KEPT],
  );
}

/** Returns the reproductions of these issues that are not yet fixed. */
export function keptReproductions(sql: Sql, repoId: number, issues: number[]): Promise<KeptReproduction[]> {
  return sql.rows(
    `SELECT issue, run_id AS "runId", probe, failed_on AS "failedOn" FROM reproductions
     WHERE repo_id = $1 AND issue = ANY ($2) AND fixed_by IS NULL ORDER BY issue`,
    [repoId, issues],
  );
}

export async function reproducedIssues(sql: Sql, repoId: number): Promise<number[]> {
  const query = 'SELECT issue FROM reproductions WHERE repo_id = $1 AND fixed_by IS NULL ORDER BY issue';
  return (await sql.rows<{ issue: number }>(query, [repoId])).map(({ issue }) => issue);
}

/** Does nothing if a later run has replaced the reproduction. */
export async function noteReproduction(
  sql: Sql,
  repoId: number,
  { issue, runId }: KeptReproduction,
  { failedOn, fixedBy }: { failedOn?: string; fixedBy?: string },
): Promise<void> {
  await sql.rows(
    `UPDATE reproductions SET failed_on = coalesce($4, failed_on), fixed_by = $5
     WHERE repo_id = $1 AND issue = $2 AND run_id IS NOT DISTINCT FROM $3`,
    [repoId, issue, runId, failedOn ?? null, fixedBy ?? null],
  );
}

export async function dropReproduction(sql: Sql, repoId: number, issue: number): Promise<void> {
  await sql.rows('DELETE FROM reproductions WHERE repo_id = $1 AND issue = $2', [repoId, issue]);
}
