import { classifyReport, type Fence, type Report, type ReportClass } from '../domain/attempts.ts';
import { PullhandError } from '../domain/errors.ts';
import { addToCounters } from './counters.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

async function readFence(sql: Sql, { runId, task }: Report): Promise<Fence | undefined> {
  // Apart from the read, which must see what was committed while this waited.
  await sql.rows('SELECT FROM runs WHERE id = $1 FOR NO KEY UPDATE', [runId]);
  const [fence] = await sql.rows<Fence>(
    `SELECT ended_at IS NULL AS "isRunActive", tasks.epoch, attempts.commit FROM runs
     LEFT JOIN tasks ON tasks.run_id = id AND name = $2
     LEFT JOIN attempts ON attempts.run_id = id AND task = name AND attempts.epoch = tasks.epoch
     WHERE id = $1`,
    [runId, task ?? null],
  );
  return fence;
}

export async function noteRefusal(sql: Sql, { runId, task, epoch }: Report, refusal: ReportClass): Promise<void> {
  if (refusal !== 'orphan')
    await appendEvent(sql, runId, { type: 'report_refused', task, attempt: epoch, class: refusal });
  await addToCounters(sql, [['reports', refusal, 1]]);
}

/** Does `work` under the run's row lock, if the report is the present attempt's. Any other is counted, and thrown out. */
export async function fenced<Result>(
  database: Sql,
  report: Report,
  work: (sql: Sql) => Promise<Result>,
): Promise<Result> {
  const outcome = await database.transaction(async (sql) => {
    const found = classifyReport(report, await readFence(sql, report));
    if (found === 'accepted') return { result: await work(sql) };
    await noteRefusal(sql, report, found);
    return { refusal: found };
  });
  if (outcome.refusal) throw new PullhandError('InternalError', `A worker's report was refused as ${outcome.refusal}.`);
  return outcome.result;
}
