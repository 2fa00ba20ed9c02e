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

interface PostedFinding {
  id: string;
  commit: string;
  finding: Finding;
}

/** Returns the findings that were posted on the run's pull request, without those whose commands have passed since. */
export async function unfixedFindings(sql: Sql, run: Run): Promise<PostedFinding[]> {
  const posted = (await earlierReviews(sql, run)).flatMap(({ commit, shown }) =>
    shown.map((finding, index) => ({ id: `${commit}/${index}/${finding.path}:${finding.line}`, commit, finding })),
  );
  if (!posted.length) return [];
  const rows = await sql.rows<{ content: Artifacts['fixed_findings'] }>(
    `SELECT content FROM runs JOIN artifacts ON run_id = runs.id WHERE repo_id = $1 AND issue = $2 AND kind = 'fixed_findings'`,
    [run.repo.id, run.issue],
  );
  const fixed = rows.flatMap(({ content }) => content.ids);
  return posted.filter(({ id }) => !fixed.includes(id));
}

/** Returns the unfixed findings that were reproduced, and so can be run again. */
export const openFindings = async (sql: Sql, run: Run): Promise<PostedFinding[]> =>
  (await unfixedFindings(sql, run)).filter(({ finding }) => finding.reproduction);
