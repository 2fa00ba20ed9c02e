import { onlyChecks, pipelinesWhere } from '../domain/pipelines/pipelines.ts';
import { MODE_NAMES, MODES } from '../domain/run/modes.ts';
import type { Sql } from './database.ts';

export interface Figures {
  name: string;
  runs: number;
  passed: number;
  check_failed: number;
  not_checked: number;
  needs_attention: number;
  own_finished: number;
  own_passed: number;
  failed: number;
  cancelled: number;
  timed_out: number;
  pulls: number;
  merged: number;
  closed: number;
  cost_usd: number;
  unpriced: number;
  median_seconds_to_pull: number | null;
}

export interface Period {
  days: number;
  repoId: number | undefined;
  /** Counts only the runs of these repositories. */
  among?: number[];
}

const GROUP_NAMES = {
  all: `'all'::text`,
  day: `to_char(created_at AT TIME ZONE 'UTC', 'YYYY-MM-DD')`,
  repo: 'full_name',
  model: `coalesce(model, 'none')`,
  prompt_version: `coalesce(prompt_version, 'none')`,
};

/** The run opened its pull request. A revision does not count, since it adds to one that another run opened. */
const OPENED_PULL = `pr_number IS NOT NULL AND target ->> 'head' IS NULL`;

const arrayOf = (names: readonly string[]): string => `'{${names.join(',')}}'`;

const ONLY_CHECKS = `pipeline = ANY (${arrayOf(pipelinesWhere((_, name) => onlyChecks(name)))})`;
const IS_BACKGROUND = `pipeline = ANY (${arrayOf(pipelinesWhere(({ isBackground }) => isBackground))})`;

/** Matches a run that had something to check, by the same rule as `outcomeOf`. */
const HAD_WORK_TO_CHECK = `pr_url IS NOT NULL OR ${ONLY_CHECKS}
  OR mode = ANY (${arrayOf(MODE_NAMES.filter((mode) => !MODES[mode].usesGitHub))})`;

const CHECK_FAILED = `status = 'passed' AND check_result IS NOT DISTINCT FROM 'failed'`;
const NEEDS_ATTENTION = `status = 'passed' AND NOT (${CHECK_FAILED}) AND (verdict = 'needs_attention' OR reproduced_findings > 0)`;
const NOT_CHECKED = `status = 'passed' AND check_result IS NULL AND reproduced_findings = 0 AND (${HAD_WORK_TO_CHECK})`;

const counted = (name: string, condition: string): string => `count(*) FILTER (WHERE ${condition}) AS ${name}`;

/**
 * Returns the figures of the runs that began in the last `days` days by UTC, today included. The group with the most
 * runs comes first.
 */
export function figuresBy(
  sql: Sql,
  grouping: keyof typeof GROUP_NAMES,
  { days, repoId, among }: Period,
  limit: number,
): Promise<Figures[]> {
  const counts = [
    ...['passed', 'failed', 'cancelled', 'timed_out'].map((status) => counted(status, `status = '${status}'`)),
    ...['merged', 'closed'].map((outcome) => counted(outcome, `${OPENED_PULL} AND pr_outcome = '${outcome}'`)),
    counted('check_failed', CHECK_FAILED),
    counted('not_checked', NOT_CHECKED),
    counted('needs_attention', NEEDS_ATTENTION),
    counted('own_finished', `NOT ${ONLY_CHECKS} AND status IN ('passed', 'failed', 'timed_out')`),
    counted('own_passed', `NOT ${ONLY_CHECKS} AND status = 'passed' AND NOT (${CHECK_FAILED} OR ${NOT_CHECKED})`),
    counted('pulls', OPENED_PULL),
    counted('unpriced', 'cost_usd IS NULL'),
  ];
  return sql.rows(
    `SELECT ${GROUP_NAMES[grouping]} AS name, count(*) AS runs, ${counts.join(', ')}, coalesce(sum(cost_usd), 0) AS cost_usd,
            percentile_cont(0.5) WITHIN GROUP (ORDER BY extract(epoch FROM ended_at - created_at))
              FILTER (WHERE ${OPENED_PULL}) AS median_seconds_to_pull
     FROM runs JOIN repositories ON repositories.id = repo_id
     WHERE created_at >= date_trunc('day', now(), 'UTC') - make_interval(days => $1 - 1) AND NOT ${IS_BACKGROUND}
       AND ($2::bigint IS NULL OR repo_id = $2) AND ($4::bigint[] IS NULL OR repo_id = ANY ($4))
     GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT $3`,
    [days, repoId ?? null, limit, among ?? null],
  );
}

export async function repositoryNames(sql: Sql, among: number[] | undefined, limit: number): Promise<string[]> {
  const query = `SELECT DISTINCT full_name AS name FROM repositories
                 WHERE $2::bigint[] IS NULL OR id = ANY ($2) ORDER BY 1 LIMIT $1`;
  return (await sql.rows<{ name: string }>(query, [limit, among ?? null])).map(({ name }) => name);
}
