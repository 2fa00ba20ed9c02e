import type { Snapshot } from '../domain/run/run.ts';
import {
  type Attempt,
  type AttemptOutcome,
  type AttemptStart,
  attemptKey,
  type Manifest,
  type Merge,
} from '../domain/tasks/attempts.ts';
import { type EntryRef, RESULT, THE_RUN } from '../domain/tasks/blackboard.ts';
import { ancestorsOf } from '../domain/tasks/task-graph.ts';
import { getArtifact, saveArtifact } from './artifacts.ts';
import { listEntries, writeEntry } from './blackboard.ts';
import { addToCounters } from './counters.ts';
import type { Sql } from './database.ts';
import { fenced, noteRefusal } from './fencing.ts';
import { movePart } from './progress.ts';
import { tasksOf } from './tasks.ts';

export interface StoredAttempt extends Attempt {
  conversation: string;
  number: number;
  outcome: AttemptOutcome | null;
  merge: Merge | null;
  laterReads: EntryRef[];
}

/** Returns the attempts by task, and each task's oldest first. */
export function attemptsOf(sql: Sql, runId: string, task?: string): Promise<StoredAttempt[]> {
  return sql.rows(
    `SELECT run_id AS "runId", task, epoch, conversation, number, outcome, merge, later_reads AS "laterReads"
     FROM attempts WHERE run_id = $1 AND ($2::text IS NULL OR task = $2) ORDER BY task, epoch`,
    [runId, task ?? null],
  );
}

export async function lastAttempts(sql: Sql, runId: string): Promise<StoredAttempt[]> {
  return [...new Map((await attemptsOf(sql, runId)).map((attempt) => [attempt.task, attempt])).values()];
}

export async function findAttempt(sql: Sql, { runId, task, epoch }: Attempt): Promise<StoredAttempt | undefined> {
  return (await attemptsOf(sql, runId, task)).find((attempt) => attempt.epoch === epoch);
}

export const manifestOf = (sql: Sql, attempt: Attempt): Promise<Manifest> =>
  getArtifact(sql, attempt.runId, 'manifest', attemptKey(attempt));

/** Returns the tree of the tasks merged so far, or undefined until a task has passed. */
export async function mergedTreeOf(sql: Sql, runId: string): Promise<string | undefined> {
  const [run] = await sql.rows<{ tree: string | null }>('SELECT merged_tree AS tree FROM runs WHERE id = $1', [runId]);
  return run?.tree ?? undefined;
}

async function firstManifest(sql: Sql, { runId, task, start }: AttemptStart): Promise<Omit<Manifest, 'epoch'>> {
  const tasks = await tasksOf(sql, runId);
  const own = tasks.find(({ id }) => id === task);
  if (!own) throw new Error(`Run ${runId} has no task ${task}`);
  const after = ancestorsOf(tasks, task);
  const entries = await listEntries(sql, runId);
  const isUnfinished = ({ id, status }: typeof own): boolean =>
    id !== task && ['pending', 'running', 'awaiting_approval'].includes(status);
  return {
    task,
    title: own.title,
    instructions: own.instructions,
    environment: own.environment,
    after,
    files: { commit: start.commit, tree: (await mergedTreeOf(sql, runId)) ?? start.tree },
    others: tasks.filter(isUnfinished).map(({ title }) => title),
    blackboard: [THE_RUN, ...after, task].flatMap((owner) => entries.filter((entry) => entry.owner === owner)),
  };
}

/**
 * Returns the manifest for a builder's next attempt: the same inputs, but after a conflict based on the tree it was
 * merged onto.
 */
async function nextManifest(sql: Sql, previous: StoredAttempt): Promise<Manifest> {
  const manifest = await manifestOf(sql, previous);
  return { ...manifest, files: { ...manifest.files, tree: previous.merge?.onto ?? manifest.files.tree } };
}

/** Supersedes the task's earlier attempts, and freezes the new one's manifest. */
export function beginAttempt(database: Sql, request: AttemptStart): Promise<Manifest> {
  const { runId, task, conversation, number } = request;
  return fenced(database, { runId }, async (sql) => {
    const attempts = await attemptsOf(sql, runId, task);
    const own = attempts.filter((attempt) => attempt.conversation === conversation);
    const begun = own[number - 1];
    const previous = own.at(-1);
    if (begun) return manifestOf(sql, begun);
    const epoch = attempts.length + 1;
    const manifest = { ...(await (previous ? nextManifest(sql, previous) : firstManifest(sql, request))), epoch };
    await sql.rows('UPDATE tasks SET epoch = $3 WHERE run_id = $1 AND name = $2', [runId, task, epoch]);
    await sql.rows(
      'INSERT INTO attempts (run_id, task, epoch, conversation, number, commit) VALUES ($1, $2, $3, $4, $5, $6)',
      [runId, task, epoch, conversation, number, manifest.files.commit],
    );
    await saveArtifact(sql, runId, 'manifest', manifest, attemptKey(manifest));
    await movePart(sql, 'task', runId, task, 'running');
    return manifest;
  });
}

export async function noteReads(sql: Sql, { runId, task, epoch }: Attempt, refs: EntryRef[]): Promise<void> {
  await sql.rows('UPDATE attempts SET later_reads = later_reads || $4 WHERE run_id = $1 AND task = $2 AND epoch = $3', [
    runId,
    task,
    epoch,
    JSON.stringify(refs),
  ]);
}

/** Ends an attempt. Returns false if it had already ended. */
async function setOutcome(sql: Sql, attempt: Attempt, outcome: AttemptOutcome, merge?: Merge): Promise<boolean> {
  const ended = await sql.rows(
    `UPDATE attempts SET outcome = $4, merge = $5
     WHERE run_id = $1 AND task = $2 AND epoch = $3 AND outcome IS NULL RETURNING epoch`,
    [attempt.runId, attempt.task, attempt.epoch, outcome, merge ? JSON.stringify(merge) : null],
  );
  await (ended.length ? addToCounters(sql, [['reports', 'accepted', 1]]) : noteRefusal(sql, attempt, 'stale'));
  return ended.length > 0;
}

export async function failAttempt(database: Sql, attempt: Attempt, outcome: 'rejected' | 'dropped'): Promise<void> {
  // A lost workflow task is rerun from its start, so this outcome may be recorded already, with the next attempt begun.
  if ((await findAttempt(database, attempt))?.outcome === outcome) return;
  await fenced(database, attempt, async (sql) => {
    const isRecorded = await setOutcome(sql, attempt, outcome);
    if (isRecorded && outcome === 'dropped') await movePart(sql, 'task', attempt.runId, attempt.task, 'failed');
  });
}

/** Ends the attempt with this merge. Does nothing if the run's merged tree has changed since the merge was computed. */
export function storeMerge(
  database: Sql,
  report: Attempt & { files: Snapshot },
  merge: Merge,
  result: string,
): Promise<void> {
  const { runId, task } = report;
  return fenced(database, report, async (sql) => {
    const isOver = Boolean((await findAttempt(sql, report))?.outcome);
    if (!isOver && ((await mergedTreeOf(sql, runId)) ?? merge.onto) !== merge.onto) return;
    const outcome = merge.conflicts.length ? 'conflict' : 'merged';
    const isRecorded = await setOutcome(sql, report, outcome, merge);
    if (!isRecorded || outcome === 'conflict') return;
    const entry = { owner: task, name: RESULT, value: result, expected: 0 };
    const isWritten = await writeEntry(sql, runId, { role: 'merger', task }, entry, `${attemptKey(report)}/result`);
    if (!isWritten) throw new Error(`Task ${task} already has a result`);
    await sql.rows('UPDATE runs SET merged_tree = $2 WHERE id = $1', [runId, merge.tree]);
    await movePart(sql, 'task', runId, task, 'passed');
  });
}
