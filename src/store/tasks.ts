import type { Plan } from '../domain/agent/results.ts';
import type { TaskState } from '../domain/run/run.ts';
import { GOAL } from '../domain/tasks/blackboard.ts';
import { writeEntry } from './blackboard.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';
import { movePart } from './progress.ts';

export function tasksOf(sql: Sql, runId: string): Promise<TaskState[]> {
  return sql.rows(
    `SELECT name AS id, title, instructions, status, depends_on AS "dependsOn", environment, plan, epoch
     FROM tasks WHERE run_id = $1 ORDER BY plan, position`,
    [runId],
  );
}

/** Replaces the tasks that have not started with the plan's. A task with the id of a failed one starts it afresh. */
export async function adoptPlan(sql: Sql, runId: string, { summary, tasks }: Plan, key: string): Promise<void> {
  const tried = (await tasksOf(sql, runId)).filter(({ epoch, status }) => epoch > 0 && status !== 'pending');
  const plan = Math.max(0, ...tried.map((task) => task.plan)) + 1;
  // Delete the tasks of a rejected draft of this plan.
  await sql.rows('DELETE FROM tasks WHERE run_id = $1 AND plan = $2 AND epoch = 0', [runId, plan]);
  await movePart(sql, 'task', runId, null, 'skipped');
  for (const [position, { id, title, instructions, depends_on = [], environment }] of tasks.entries()) {
    await sql.rows(
      `INSERT INTO tasks (run_id, name, title, instructions, depends_on, environment, plan, position)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
       ON CONFLICT (run_id, name) DO UPDATE SET (title, instructions, depends_on, environment, plan, position, status) =
         ($3, $4, $5, $6, $7, $8, 'pending')`,
      [runId, id, title, instructions, [...new Set(depends_on)], environment || null, plan, position],
    );
  }
  if (plan > 1 || tasks.length > 1) await writeEntry(sql, runId, { role: 'planner' }, { ...GOAL, value: summary }, key);
  await appendEvent(sql, runId, { type: 'plan_made', plan, tasks: tasks.map(({ id }) => id) });
}

/**
 * Reserves a model call against the run's shared limit. Returns false if finished and running calls already reach it.
 */
export function reserveCall(database: Sql, runId: string, task: string, maxTurns: number): Promise<boolean> {
  return database.transaction(async (sql) => {
    const [run] = await sql.rows<{ turns: number }>('SELECT turns FROM runs WHERE id = $1 FOR NO KEY UPDATE', [runId]);
    const reserved = await sql.rows(
      `UPDATE tasks SET is_calling = true WHERE run_id = $1 AND name = $2
       AND (SELECT count(*) FROM tasks WHERE run_id = $1 AND name <> $2 AND is_calling) < $3 RETURNING name`,
      [runId, task, maxTurns - (run?.turns ?? 0)],
    );
    return reserved.length > 0;
  });
}

export async function endCall(sql: Sql, runId: string, task: string): Promise<void> {
  await sql.rows('UPDATE tasks SET is_calling = false WHERE run_id = $1 AND name = $2', [runId, task]);
}
