import { opensPull, pipelinesWhere } from '../domain/pipelines/pipelines.ts';
import type { AutomationRef, AutomationRefusal } from '../domain/run/automations.ts';
import type { Run, Thread } from '../domain/run/run.ts';
import type { Sql } from './database.ts';
import { rememberRepo } from './repositories.ts';
import { ensureRun, findRun, type NewRun, runsWhere, runTriggeredBy } from './runs.ts';

/**
 * Comment-only runs may use this share of the daily limit, since anyone can start them and could crowd out the others.
 */
const COMMENTING_SHARE = 0.8;

/** The share of the daily limit that one person without write access may use. */
const STRANGERS_SHARE = 0.2;

export interface AutomationLimits {
  perDay: number;
  /** The automation's last pull request, if GitHub has just said that it is closed. */
  closedPull: number | undefined;
  /** Whoever set the automation off, if they have no write access. */
  stranger?: string;
}

const NEWEST = 'FROM runs WHERE repo_id = $1 AND automation = $2';

/** Returns the newest pull request that the automation opened, unless it was merged. A closed one can be reopened. */
export async function lastPullOf(sql: Sql, { repoId, name }: AutomationRef): Promise<number | undefined> {
  const [last] = await sql.rows<{ number: number; outcome: string | null }>(
    `SELECT pr_number AS number, pr_outcome AS outcome ${NEWEST} AND pr_number IS NOT NULL AND target ->> 'head' IS NULL
     ORDER BY position DESC LIMIT 1`,
    [repoId, name],
  );
  return last?.outcome === 'merged' ? undefined : last?.number;
}

async function findOpenWork(
  sql: Sql,
  ref: AutomationRef,
  closedPull: number | undefined,
): Promise<AutomationRefusal | undefined> {
  // Active runs are read first, so that one which opens its pull request and ends in between is not missed by both.
  const active = await sql.rows(`SELECT ${NEWEST} AND ended_at IS NULL AND pipeline = ANY ($3)`, [
    ref.repoId,
    ref.name,
    pipelinesWhere((_, name) => opensPull(name)),
  ]);
  if (active.length) return { reason: 'active' };
  const number = await lastPullOf(sql, ref);
  return number === closedPull || number === undefined ? undefined : { reason: 'open_pull', number };
}

async function findRefusal(
  sql: Sql,
  { repo, request: { pipeline, origin } }: NewRun,
  { perDay, closedPull, stranger }: AutomationLimits,
): Promise<AutomationRefusal | undefined> {
  const ref = { repoId: repo.id, name: origin.automation ?? '' };
  const openWork = opensPull(pipeline) && (await findOpenWork(sql, ref, closedPull));
  if (openWork) return openWork;
  const limit = origin.trust === 'writer' ? perDay : Math.ceil(perDay * COMMENTING_SHARE);
  const recent = `repo_id = $1 AND automation IS NOT NULL AND created_at > now() - interval '24 hours' LIMIT $2`;
  const today = await runsWhere(sql, recent, [repo.id, limit]);
  if (today.length >= limit) return { reason: 'daily_limit', limit };
  const ownLimit = Math.ceil(perDay * STRANGERS_SHARE);
  const own = today.filter((run) => run.origin.thread.author === stranger);
  return own.length >= ownLimit ? { reason: 'strangers_limit', limit: ownLimit } : undefined;
}

/** Like `ensureRun`, within the daily limits and the limit of one pull request. */
export function ensureAutomationRun(
  database: Sql,
  newRun: NewRun,
  limits: AutomationLimits,
): Promise<Run | AutomationRefusal | undefined> {
  return database.transaction(async (sql) => {
    // This locks the repository's row, so that its automations start one at a time.
    await rememberRepo(sql, newRun.repo);
    return (
      (await runTriggeredBy(sql, newRun.triggerKey)) ??
      (await findRefusal(sql, newRun, limits)) ??
      ensureRun(sql, newRun)
    );
  });
}

/** Returns the automation's newest ended run, or the newest that began without a thread and then got one. */
export async function earlierRunOf(sql: Sql, run: Run, { withIssue = false } = {}): Promise<Run | undefined> {
  const [row] = await sql.rows<{ id: string }>(
    `SELECT id ${NEWEST} AND id <> $3 AND ended_at IS NOT NULL AND (NOT $4 OR issue IS NOT NULL AND read_issue IS NOT NULL)
     ORDER BY position DESC LIMIT 1`,
    [run.repo.id, run.origin.automation, run.id, withIssue],
  );
  return row && findRun(sql, row.id);
}

/** Attaches a thread to a run that has none. Does nothing if another run is active on that thread. */
export async function attachThread(sql: Sql, { id, input, origin }: Run, thread: Thread): Promise<void> {
  await sql.rows(
    `UPDATE runs SET issue = $2, request = $3 WHERE id = $1 AND issue IS NULL AND NOT EXISTS (
       SELECT FROM runs other WHERE other.repo_id = runs.repo_id AND other.issue = $2 AND other.ended_at IS NULL)`,
    [id, thread.number, JSON.stringify({ input, origin: { ...origin, thread } })],
  );
}
