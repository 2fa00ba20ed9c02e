import { pipelinesWhere } from '../domain/pipelines/pipelines.ts';
import type { Run } from '../domain/run/run.ts';
import type { RunStatus } from '../domain/run/states.ts';
import { idRangeOf, readAddress, searchQueryOf } from '../domain/text/search.ts';
import type { Sql } from './database.ts';
import { findRepoId } from './repositories.ts';
import { runsWhere } from './runs.ts';

export interface RunFilter {
  repo?: string;
  /** Lists only the runs of these repositories. */
  among?: number[];
  status?: RunStatus;
  /** Lists only runs with an open question. Their status may be `running`, if another task is still working. */
  isAsking?: boolean;
  /** Words to search for, an address, or an id's first six characters or more. */
  search?: string;
  idPrefix?: string;
  /** The id of the last run on the page before. */
  after?: string;
  limit: number;
}

const LIKE_AN_ID = /^[0-9a-f]{6}[0-9a-f-]*$/i;

export async function listRuns(sql: Sql, filter: RunFilter): Promise<Run[]> {
  const { repo, among, status, isAsking, idPrefix, after, limit } = filter;
  const given = filter.search?.trim();
  const { search, repo: addressedRepo } = readAddress(given ?? '') ?? { search: given };
  const values: unknown[] = [];
  const bound = (value: unknown): string => `$${values.push(value)}`;
  function idStartsWith(prefix: string): string {
    const range = idRangeOf(prefix);
    return range ? `runs.id BETWEEN ${bound(range[0])} AND ${bound(range[1])}` : 'false';
  }
  const hasWords = (text: string): string =>
    `position IN (SELECT position FROM run_words WHERE words @@ ${bound(searchQueryOf(text))}::tsquery)`;
  // Search the words too, since a date or a commit's hash looks like the start of an id.
  const hasWordsOrId = (text: string): string => `(${idStartsWith(text)} OR ${hasWords(text)})`;
  // The filter is by id, so that the repository's own index gives the order. A name that was reused means the newest
  // repository that had it.
  const isIn = async (name: string): Promise<string> => `repo_id = ${bound((await findRepoId(sql, name)) ?? 0)}`;

  const conditions = [
    idPrefix ? 'true' : `pipeline <> ALL (${bound(pipelinesWhere(({ isBackground }) => isBackground))})`,
    repo !== undefined && (await isIn(repo)),
    addressedRepo && (await isIn(addressedRepo)),
    among && `repo_id = ANY (${bound(among)})`,
    status && `status = ${bound(status)}`,
    isAsking && 'ended_at IS NULL AND runs.id IN (SELECT run_id FROM questions WHERE is_open)',
    search && (LIKE_AN_ID.test(search) ? hasWordsOrId(search) : hasWords(search)),
    idPrefix && idStartsWith(idPrefix),
    after && `position < (SELECT position FROM runs WHERE id = ${bound(after)})`,
  ].filter(Boolean);
  return runsWhere(sql, `${conditions.join(' AND ')} ORDER BY position DESC LIMIT ${bound(limit)}`, values);
}

/** Returns the runs of every repository that has had this name, newest first. */
export const runsInReposNamed = (sql: Sql, fullName: string): Promise<Run[]> =>
  runsWhere(sql, 'repo_id IN (SELECT id FROM repositories WHERE full_name = $1) ORDER BY position DESC', [fullName]);

/** Returns the ids of the runs that repeat or continue this one, oldest first. */
export async function retriesOf(sql: Sql, runId: string): Promise<string[]> {
  const rows = await sql.rows<{ id: string }>('SELECT id FROM runs WHERE retry_of = $1 ORDER BY position', [runId]);
  return rows.map(({ id }) => id);
}
