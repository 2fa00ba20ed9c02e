import { stageNamesOf } from '../domain/pipelines/pipelines.ts';
import { holdsThread, isForCommit } from '../domain/run/request.ts';
import type { Ending, RepoRef, Run, RunRequest } from '../domain/run/run.ts';
import { hasEnded, RUN_TRANSITIONS, type RunStatus, sourcesOf } from '../domain/run/states.ts';
import { readRequest, type StoredRequest } from '../domain/run/stored-request.ts';
import { isWritersWork } from '../domain/run/trust.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';
import { wakeDeliveries } from './inbox.ts';
import { setStages } from './progress.ts';
import { rememberRepo } from './repositories.ts';

const SELECT_RUNS = `
  SELECT runs.id, coalesce(issue, read_issue) AS issue, pipeline, status, closing, requester, request, settings, target, branch, turns, model, slot,
         prompt_version AS "promptVersion", check_result AS "checkResult", verdict, pr_outcome AS "prOutcome",
         retry_of AS "retryOf", reproduced_findings AS "reproducedFindings",
         json_build_object('input', input_tokens, 'cached', cached_tokens, 'output', output_tokens) AS tokens,
         error_code AS "errorCode", error_message AS "errorMessage", pr_number AS "prNumber", pr_url AS "prUrl",
         cost_usd AS "costUsd", created_at AS "createdAt", ended_at AS "endedAt",
         json_build_object('id', repo_id, 'installationId', installation_id, 'fullName', full_name) AS repo
  FROM runs JOIN repositories ON repositories.id = repo_id`;

type RunRow = Omit<Run, 'input' | 'origin'> & { requester: string; request: StoredRequest };

/** Every run is read here. `clauses` is the rest of the query after its `WHERE`. */
export async function runsWhere(sql: Sql, clauses: string, values: unknown[]): Promise<Run[]> {
  const rows = await sql.rows<RunRow>(`${SELECT_RUNS} WHERE ${clauses}`, values);
  return rows.map(({ request, requester, ...row }) => ({ ...row, ...readRequest(request, row.pipeline, requester) }));
}

export interface NewRun {
  /** Identifies what triggered the run. Each key starts at most one run. */
  triggerKey: string;
  repo: RepoRef;
  request: RunRequest;
}

/** Returns the run for this trigger key, creating it if needed, or undefined if another run is active on the thread. */
export function ensureRun(database: Sql, { triggerKey, repo, request }: NewRun): Promise<Run | undefined> {
  return database.transaction(async (sql) => {
    await rememberRepo(sql, repo);
    const { pipeline, input, origin, retryOf = null } = request;
    const stored = JSON.stringify({ input, origin });
    const { thread, requester, mode, cause, automation = null } = origin;
    const [created] = await sql.rows<{ id: string }>(
      `INSERT INTO runs (trigger_key, repo_id, ${holdsThread(request) ? 'issue' : 'read_issue'}, pipeline, requester, request, automation, mode, retry_of)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8, (SELECT id FROM runs WHERE id = $9)) ON CONFLICT DO NOTHING RETURNING id`,
      [triggerKey, repo.id, thread.number, pipeline, requester, stored, automation, mode, retryOf],
    );
    if (created) {
      await setStages(sql, created.id, stageNamesOf(pipeline));
      await appendEvent(sql, created.id, { type: 'run_created', cause, requester });
    }
    return runTriggeredBy(sql, triggerKey);
  });
}

export async function findRun(sql: Sql, id: string): Promise<Run | undefined> {
  return (await runsWhere(sql, `runs.id = $1`, [id]))[0];
}

export async function getRun(sql: Sql, id: string): Promise<Run> {
  const run = await findRun(sql, id);
  if (!run) throw new Error(`Run ${id} is not in the database`);
  return run;
}

export async function runTriggeredBy(sql: Sql, triggerKey: string): Promise<Run | undefined> {
  return (await runsWhere(sql, `trigger_key = $1`, [triggerKey]))[0];
}

/**
 * Returns the thread's active run, or else its newest. The active one may be older, if a scheduled run was attached
 * late.
 */
export async function lastRunOn(sql: Sql, repoId: number, issue: number): Promise<Run | undefined> {
  const clauses = `repo_id = $1 AND issue = $2 ORDER BY ended_at IS NULL DESC, position DESC LIMIT 1`;
  return (await runsWhere(sql, clauses, [repoId, issue]))[0];
}

/**
 * Returns the runs on a thread and, where it is a pull request of Pullhand's, on the issue behind it, oldest first. Runs
 * for a commit are left out, since anyone's push would otherwise change what the next request means.
 */
export async function runsAbout(sql: Sql, repoId: number, number: number): Promise<Run[]> {
  const runs = await runsWhere(
    sql,
    `repo_id = $1
       AND (issue = $2 OR pr_number = $2 OR issue IN (SELECT issue FROM runs WHERE repo_id = $1 AND pr_number = $2))
     ORDER BY position`,
    [repoId, number],
  );
  return runs.filter((run) => !isForCommit(run));
}

/** The runs that opened, or are opening, one of these pull requests or branches. */
export function runsThatOpened(sql: Sql, repoId: number, numbers: number[], branches: string[]): Promise<Run[]> {
  return runsWhere(
    sql,
    `repo_id = $1 AND target ->> 'head' IS NULL
       AND (pr_number = ANY ($2) OR (branch = ANY ($3) AND (pr_number IS NOT NULL OR ended_at IS NULL)))`,
    [repoId, numbers, branches],
  );
}

/** Whether Pullhand has put a stranger's commits on one of these branches, as it does to continue a fork. */
export async function holdsStrangersWork(sql: Sql, repoId: number, branches: string[]): Promise<boolean> {
  const runs = await runsWhere(sql, `repo_id = $1 AND branch = ANY ($2)`, [repoId, branches]);
  return runs.some((run) => run.target && !isWritersWork(run, run.target));
}

export async function hasOpenedPullsInto(sql: Sql, repoId: number, base: string): Promise<boolean> {
  const query = `SELECT FROM runs WHERE repo_id = $1 AND target ->> 'base' = $2 AND (pr_number IS NOT NULL OR ended_at IS NULL) LIMIT 1`;
  return (await sql.rows(query, [repoId, base])).length > 0;
}

export async function hasPushedTo(sql: Sql, repoId: number, pull: number): Promise<boolean> {
  const query = `SELECT FROM runs JOIN artifacts ON run_id = runs.id WHERE repo_id = $1 AND pr_number = $2 AND kind = 'commit' LIMIT 1`;
  return (await sql.rows(query, [repoId, pull])).length > 0;
}

/** Returns the runs that failed because this base moved, and that no later run has followed on their thread. */
export function staleRuns(sql: Sql, repoId: number, base: string): Promise<Run[]> {
  return runsWhere(
    sql,
    `repo_id = $1 AND error_code = 'StaleBaseBranch' AND target ->> 'base' = $2
       AND ended_at > now() - interval '3 days'
       AND NOT EXISTS (
         SELECT FROM runs later
         WHERE later.repo_id = runs.repo_id AND (later.issue = runs.issue OR runs.issue IS NULL AND later.automation = runs.automation) AND later.position > runs.position
           AND NOT (later.trigger_key = 'restart:' || runs.id AND later.status = 'pending'))`,
    [repoId, base],
  );
}

export function activeRuns(sql: Sql, repoIds: number[]): Promise<Run[]> {
  return runsWhere(sql, `repo_id = ANY ($1) AND ended_at IS NULL`, [repoIds]);
}

export async function activeRunIds(sql: Sql): Promise<string[]> {
  return (await sql.rows<{ id: string }>('SELECT id FROM runs WHERE ended_at IS NULL')).map(({ id }) => id);
}

export function endedAmong(sql: Sql, ids: string[]): Promise<Run[]> {
  return runsWhere(sql, `runs.id = ANY ($1) AND ended_at IS NOT NULL`, [ids]);
}

/** Sets the run's status. Does nothing if the transition is illegal, so a repeated or late write is harmless. */
export function moveRun(database: Sql, id: string, status: RunStatus, failure?: Ending['failure']): Promise<boolean> {
  return database.transaction(async (sql) => {
    const moved = await sql.rows(
      `UPDATE runs SET status = $2, error_code = $4, error_message = $5, used_up_retries = $7,
         ended_at = CASE WHEN $6 THEN now() END, slot = CASE WHEN NOT $6 AND $2 <> 'waiting' THEN slot END
       WHERE id = $1 AND status = ANY ($3) RETURNING id`,
      [
        id,
        status,
        sourcesOf(RUN_TRANSITIONS, status),
        failure?.code ?? null,
        failure?.message ?? null,
        hasEnded(status),
        failure?.retryable ?? false,
      ],
    );
    if (moved.length) await appendEvent(sql, id, { type: 'run_status', status, ...(failure && { failure }) });
    // The wait may last days, so a push that is behind this run must get to say so.
    if (moved.length && status === 'waiting') await wakeDeliveries(sql, id);
    return moved.length > 0;
  });
}

export async function setClosing(sql: Sql, id: string): Promise<void> {
  await sql.rows('UPDATE runs SET closing = true WHERE id = $1', [id]);
}

/**
 * Returns the runs that failed because their retries ran out, and that no run has followed on their thread, newest
 * first.
 */
export function runsOutOfRetries(sql: Sql, limit: number): Promise<Run[]> {
  return runsWhere(
    sql,
    `status = 'failed' AND used_up_retries AND NOT EXISTS (
       SELECT FROM runs later WHERE later.repo_id = runs.repo_id AND later.issue = runs.issue AND later.position > runs.position)
     ORDER BY position DESC LIMIT $1`,
    [limit],
  );
}
