import type { Artifacts } from '../domain/run/artifacts.ts';
import type { Run } from '../domain/run/run.ts';
import type { Sql } from './database.ts';

/** Returns the findings of the earlier reviews that were posted on the run's pull request, oldest first. */
export async function earlierReviews(sql: Sql, { id, repo, issue }: Run): Promise<Artifacts['findings'][]> {
  const rows = await sql.rows<{ content: Artifacts['findings'] }>(
    `SELECT content FROM runs JOIN artifacts ON run_id = runs.id
     WHERE repo_id = $1 AND issue = $2 AND runs.id <> $3 AND status = 'passed' AND kind = 'findings'
     ORDER BY artifacts.id`,
    [repo.id, issue, id],
  );
  return rows.map(({ content }) => content);
}
