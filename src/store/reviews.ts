import type { Finding } from '../domain/review/findings.ts';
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

/** Returns the reproduced findings on the run's pull request whose commands have not passed since. */
export async function openFindings(sql: Sql, run: Run): Promise<{ id: string; commit: string; finding: Finding }[]> {
  const reproduced = (await earlierReviews(sql, run)).flatMap(({ commit, shown }) =>
    shown.flatMap((finding, index) =>
      finding.reproduction ? { id: `${commit}/${index}/${finding.path}:${finding.line}`, commit, finding } : [],
    ),
  );
  if (!reproduced.length) return [];
  const rows = await sql.rows<{ content: Artifacts['fixed_findings'] }>(
    `SELECT content FROM runs JOIN artifacts ON run_id = runs.id WHERE repo_id = $1 AND issue = $2 AND kind = 'fixed_findings'`,
    [run.repo.id, run.issue],
  );
  const fixed = rows.flatMap(({ content }) => content.ids);
  return reproduced.filter(({ id }) => !fixed.includes(id));
}
