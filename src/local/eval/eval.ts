import { randomUUID } from 'node:crypto';
import { join, resolve } from 'node:path';
import { createClient } from '../../client/index.ts';
import type { Env } from '../../config/env.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { readModelSettings } from '../../config/model.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { formatDollars } from '../../domain/common/money.ts';
import { removeFolder } from '../../system/folders.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { table } from '../../system/terminal.ts';
import { startLocalStack } from '../stack.ts';
import { COLUMNS, isSettled, Results } from './results.ts';
import { TaskRunner } from './runner.ts';
import { type LocatedTask, locateTasks } from './sources.ts';
import { readTasks } from './tasks.ts';

const MAX_JOBS = 100;
const BAR_WIDTH = 20;

async function runTasks(
  env: Env,
  queue: LocatedTask[],
  { results, jobs, total }: { results: Results; jobs: number; total: number },
  lifetime: Lifetime,
  progress: Progress,
): Promise<void> {
  const token = randomUUID();
  const unfinished = join(results.folder, 'unfinished');
  let isFinished = false;
  lifetime.defer(async () => {
    if (isFinished) await removeFolder(unfinished);
  });
  // Drain briefly, since an interrupted command costs nothing to run again. Model calls are still waited for.
  const own = { PULLHAND_API_TOKEN: token, PULLHAND_MAX_RUNS: String(jobs), PULLHAND_DRAIN_SECONDS: '1' };
  const stack = await startLocalStack(env.with(own), lifetime, progress, unfinished);
  const runner = new TaskRunner(stack, createClient({ url: stack.origin, token }), env.text('PULLHAND_MODEL') ?? '');
  await runner.cancelLeftovers(queue);
  const stopped = lifetime.ended.then((failure) => {
    queue.length = 0;
    if (failure) throw failure;
    return false;
  });

  isFinished = await progress('Evaluating', async (report) => {
    const draw = (): void =>
      report(
        `${'█'.repeat(Math.floor((results.outcomes.size / total) * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} ${results.outcomes.size}/${total}`,
      );
    async function work(): Promise<void> {
      for (let task = queue.shift(); task; task = queue.shift()) {
        draw();
        const { run, events } = await runner.run(task);
        await results.add(task.instance_id, run, events);
        if (!process.stderr.isTTY) console.error(`${results.outcomes.size}/${total} ${task.instance_id}`);
      }
    }
    return Promise.race([stopped, Promise.all(Array.from({ length: jobs }, work)).then(() => true)]);
  });
}

/** Runs an evaluation. Returns true if every task has an outcome, whether it passed or not. */
export async function runEval(
  env: Env,
  flags: { file: string; out?: string; jobs: string },
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const jobs = Number(flags.jobs);
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS)
    throw new StartupError(`--jobs must be a whole number from 1 to ${MAX_JOBS}.`);
  const tasks = await locateTasks(flags.file, readTasks(flags.file), readGitHubUrls(env).webUrl, progress);
  readModelSettings(env);
  const results = new Results(resolve(flags.out ?? `${flags.file}.results`));
  await results.open(tasks.map(({ instance_id }) => instance_id));
  const queue = tasks.filter(({ instance_id }) => !results.outcomes.has(instance_id));
  if (queue.length) await runTasks(env, queue, { results, jobs, total: tasks.length }, lifetime, progress);

  const outcomes = tasks.flatMap(({ instance_id }) => results.outcomes.get(instance_id) ?? []);
  console.log(
    table(
      [...COLUMNS],
      outcomes.map((outcome) => COLUMNS.map((column) => outcome[column])),
    ),
  );
  const cost = outcomes.some(({ cost_usd }) => cost_usd === null)
    ? 'cost unknown'
    : formatDollars(outcomes.reduce((sum, { cost_usd }) => sum + (cost_usd ?? 0), 0));
  const settled = outcomes.filter(isSettled).length;
  console.log(
    `\n${settled} of ${tasks.length} tasks have an outcome with ${env.text('PULLHAND_MODEL')} (${cost}). The results are in ${results.folder}`,
  );
  console.log(
    settled < tasks.length
      ? 'Run the same command again for the rest.'
      : '"passed" means that the run finished, not that the task is solved.',
  );
  return settled === tasks.length;
}
