import { PullhandError } from '../domain/common/errors.ts';
import { classifyReport, type FencingState, type Report, type ReportClass } from '../domain/tasks/attempts.ts';
import { addToCounters } from './counters.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

async function readFencingState(sql: Sql, { runId, task, epoch }: Report): Promise<FencingState | undefined> {
  const [run] = await sql.rows<Pick<FencingState, 'isRunActive'>>(
    'SELECT ended_at IS NULL AS "isRunActive" FROM runs WHERE id = $1 FOR NO KEY UPDATE',
    [runId],
  );
  if (!run) return undefined;
  // This query is separate from the lock's, since it must see what was committed while the lock was awaited.
  const [newest] =
    epoch === undefined
      ? []
      : await sql.rows<Omit<FencingState, 'isRunActive'>>(
          `SELECT tasks.epoch, attempts.commit FROM tasks
           LEFT JOIN attempts ON attempts.run_id = tasks.run_id AND task = name AND attempts.epoch = tasks.epoch
           WHERE tasks.run_id = $1 AND name = $2`,
          [runId, task ?? null],
        );
  return { ...run, epoch: null, commit: null, ...newest };
}

export async function noteRefusal(sql: Sql, { runId, task, epoch }: Report, refusal: ReportClass): Promise<void> {
  if (refusal !== 'orphan')
    await appendEvent(sql, runId, { type: 'report_refused', task, attempt: epoch, class: refusal });
  await addToCounters(sql, [['reports', refusal, 1]]);
}

/**
 * Runs `work` under the run's row lock if the report is from the current attempt. Otherwise counts the report and
 * throws.
 */
export async function fenced<Result>(
  database: Sql,
  report: Report,
  work: (sql: Sql) => Promise<Result>,
): Promise<Result> {
  const outcome = await database.transaction(async (sql) => {
    const found = classifyReport(report, await readFencingState(sql, report));
    if (found === 'accepted') return { result: await work(sql) };
    await noteRefusal(sql, report, found);
    return { refusal: found };
  });
  if (outcome.refusal) throw new PullhandError('InternalError', `A worker's report was refused as ${outcome.refusal}.`);
  return outcome.result;
}
