import { resolve } from 'node:path';
import type { Env } from '../../config/env.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { readModelSettings } from '../../config/model.ts';
import { formatDollars } from '../../domain/common/money.ts';
import { oneLine } from '../../domain/text/clip.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { table } from '../../system/terminal.ts';
import { finishAttempts, jobsOf, outcomeOf } from './attempts.ts';
import { graderOfFile } from './grader.ts';
import { isSettled, type Outcome, Results, tableOf } from './results.ts';
import { describeRate, isResolved, whyNotCounted } from './score.ts';
import { locateTasks } from './sources.ts';
import { readTasks } from './tasks.ts';

function describeGrades(outcomes: Outcome[]): string {
  const counted = outcomes.filter((outcome) => !whyNotCounted(outcome));
  const resolved = counted.filter(isResolved).length;
  const others = outcomes.filter((outcome) => whyNotCounted(outcome));
  return [
    `${resolved} of ${counted.length} graded tasks are resolved: ${describeRate(resolved, counted.length)}.`,
    ...others.map((outcome) => oneLine(`Not counted: ${outcome.instance_id}. ${whyNotCounted(outcome)}`, 700)),
  ].join('\n');
}

/** Runs an evaluation. Returns true if every task has an outcome, whether it passed or not. */
export async function runEval(
  env: Env,
  flags: { file: string; out?: string; jobs: string },
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const jobs = jobsOf(flags.jobs);
  const tasks = await locateTasks(flags.file, readTasks(flags.file), readGitHubUrls(env).webUrl, progress);
  readModelSettings(env);
  const model = env.text('PULLHAND_MODEL') ?? '';
  const results = new Results(resolve(flags.out ?? `${flags.file}.results`));
  await results.open(tasks);
  const attempts = tasks.map((task) => ({ task, results, model }));
  const grader = graderOfFile(env, lifetime, progress);
  await finishAttempts(env, attempts, { folder: results.folder, jobs, grader }, lifetime, progress);

  const outcomes = attempts.flatMap((attempt) => outcomeOf(attempt) ?? []);
  console.log(table(...tableOf(outcomes)));
  const cost = outcomes.some(({ cost_usd }) => cost_usd === null)
    ? 'cost unknown'
    : formatDollars(outcomes.reduce((sum, { cost_usd }) => sum + (cost_usd ?? 0), 0));
  const settled = outcomes.filter(isSettled).length;
  console.log(
    `\n${settled} of ${tasks.length} tasks have an outcome with ${model} (${cost}). The results are in ${results.folder}`,
  );
  const withTests = attempts.flatMap((attempt) => (attempt.task.hidden && outcomeOf(attempt)) || []);
  if (withTests.length) console.log(describeGrades(withTests));
  console.log(
    settled < tasks.length
      ? 'Run the same command again for the rest.'
      : '"passed" means that the run finished, not that the task is solved.',
  );
  return settled === tasks.length;
}
