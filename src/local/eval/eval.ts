import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { table } from '../../cli/output.ts';
import { fetchRun } from '../../cli/watch.ts';
import { createClient, followEvents, type PullhandClient, type RunEvent, unwrap } from '../../client/index.ts';
import type { Environment } from '../../config/environment.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { readModelSettings } from '../../config/model.ts';
import { StartupError } from '../../domain/errors.ts';
import { formatDollars } from '../../domain/money.ts';
import type { Lifetime } from '../../roles/lifetime.ts';
import { removeFolder } from '../../workspace/folders.ts';
import { copyShallowRoots } from '../../workspace/mirror.ts';
import { nextId } from '../github/repository.ts';
import type { Progress } from '../progress.ts';
import { type LocalStack, startLocalStack } from '../stack.ts';
import { COLUMNS, isSettled, Results } from './results.ts';
import { type LocatedTask, locateTasks } from './sources.ts';
import { readTasks } from './tasks.ts';

const MAX_JOBS = 100;
const BAR_WIDTH = 20;

interface Bench {
  stack: LocalStack;
  client: PullhandClient;
  results: Results;
  /** The ids of the runs at work. */
  running: Set<string>;
}

/** Each task gets a repository of its own that ends at its commit, so that no agent can look up a later fix. */
async function runTask(
  { stack: { github, dataDir }, client, results, running }: Bench,
  task: LocatedTask,
): Promise<void> {
  const repo = await github.createRepo(`eval/task-${nextId()}`, 'main');
  await writeFile(join(repo.folder, 'objects/info/alternates'), `${task.objects}\n`);
  await copyShallowRoots(task.objects, repo.folder);
  await repo.git(['update-ref', 'refs/heads/main', task.commit]);
  const { id } = await unwrap(
    client.POST('/v1/runs', { body: { repo: repo.fullName, task: task.problem_statement, mode: 'rl' } }),
  );
  running.add(id);
  const events: RunEvent[] = [];
  for await (const event of followEvents(client, id)) events.push(event);
  running.delete(id);

  const run = await fetchRun(client, id);
  if (run.status !== 'cancelled') await results.add(task.instance_id, run, events);
  github.hub.repos.splice(github.hub.repos.indexOf(repo), 1);
  await Promise.all([repo.folder, join(dataDir, 'mirrors', `${repo.id}.git`)].map(removeFolder));
}

async function runTasks(
  env: Environment,
  queue: LocatedTask[],
  { results, jobs, total }: { results: Results; jobs: number; total: number },
  lifetime: Lifetime,
  progress: Progress,
): Promise<void> {
  const token = randomUUID();
  const stack = await startLocalStack(
    env.with({ PULLHAND_API_TOKEN: token, PULLHAND_MAX_RUNS: String(jobs) }),
    lifetime,
    progress,
  );
  const bench = { stack, results, client: createClient({ url: stack.origin, token }), running: new Set<string>() };
  const stopped = lifetime.ended.then(async (failure) => {
    queue.length = 0;
    if (failure) throw failure;
    await Promise.all(
      [...bench.running].map((id) => bench.client.POST('/v1/runs/{id}/cancel', { params: { path: { id } } })),
    );
  });

  await progress('Evaluating', async (report) => {
    const draw = (): void =>
      report(
        `${'█'.repeat(Math.floor((results.outcomes.size / total) * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} ${results.outcomes.size}/${total}`,
      );
    async function work(): Promise<void> {
      for (let task = queue.shift(); task; task = queue.shift()) {
        draw();
        await runTask(bench, task);
        if (!process.stderr.isTTY) console.error(`${results.outcomes.size}/${total} ${task.instance_id}`);
      }
    }
    const working = Promise.all(Array.from({ length: jobs }, work));
    await Promise.race([working, stopped.then(() => working)]);
  });
}

/** True if every task has an outcome, whatever that is. */
export async function runEval(
  env: Environment,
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
      : '"passed" means that the run ended well, not that the task is solved.',
  );
  return settled === tasks.length;
}
