// Runs and grades whatever an evaluation still lacks.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createClient } from '../../client/index.ts';
import type { Env } from '../../config/env.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { removeFolder } from '../../system/folders.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { startLocalStack } from '../stack.ts';
import type { Grader } from './grader.ts';
import { isSettled, type Outcome } from './results.ts';
import { type Attempt, TaskRunner } from './runner.ts';
import type { Spending } from './spending.ts';

const MAX_JOBS = 100;
const BAR_WIDTH = 20;

interface Options {
  folder: string;
  jobs: number;
  grader: Grader;
  spending?: Spending;
}

export function jobsOf(written: string): number {
  const jobs = Number(written);
  if (Number.isInteger(jobs) && jobs >= 1 && jobs <= MAX_JOBS) return jobs;
  throw new StartupError(`--jobs must be a whole number from 1 to ${MAX_JOBS}.`);
}

export const outcomeOf = ({ task, results }: Attempt): Outcome | undefined => results.outcomes.get(task.instance_id);

async function runAll(
  env: Env,
  attempts: Attempt[],
  { folder, jobs, spending, onEnded }: Options & { onEnded(attempt: Attempt): void },
  lifetime: Lifetime,
  progress: Progress,
): Promise<void> {
  const queue = attempts.filter((attempt) => !outcomeOf(attempt));
  if (!queue.length || spending?.isUsedUp) return;
  const token = randomUUID();
  const keptFolder = join(folder, 'unfinished');
  let isFinished = false;
  lifetime.defer(async () => {
    if (isFinished) await removeFolder(keptFolder);
  });
  // Drain briefly, since an interrupted command costs nothing to run again. Model calls are still waited for.
  const own = { PULLHAND_API_TOKEN: token, PULLHAND_MAX_RUNS: String(jobs), PULLHAND_DRAIN_SECONDS: '1' };
  const stack = await startLocalStack(env.with(own), lifetime, progress, { keptFolder, meter: spending });
  lifetime.defer(() => spending?.close());
  const runner = new TaskRunner(stack, createClient({ url: stack.origin, token }), queue);
  await runner.cancelLeftovers();
  const stopped = Promise.race([lifetime.ended, ...(spending ? [spending.refused] : [])]).then((failure) => {
    queue.length = 0;
    if (failure) throw failure;
    return false;
  });

  isFinished = await progress('Evaluating', async (report) => {
    const ended = (): number => attempts.filter(outcomeOf).length;
    const count = (): string => `${ended()}/${attempts.length}${spending ? `, ${spending.describe()}` : ''}`;
    async function work(): Promise<void> {
      for (let attempt = queue.shift(); attempt; attempt = queue.shift()) {
        report(`${'█'.repeat(Math.floor((ended() / attempts.length) * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} ${count()}`);
        const { run, events } = await runner.run(attempt);
        await attempt.results.add(attempt.task, run, events);
        if (!process.stderr.isTTY) console.error(`${count()} ${attempt.task.instance_id}`);
        onEnded(attempt);
      }
    }
    return Promise.race([stopped, Promise.all(Array.from({ length: jobs }, work)).then(() => true)]);
  });
}

/** Patches are graded one at a time, while the runs go on. */
export async function finishAttempts(
  env: Env,
  attempts: Attempt[],
  options: Options,
  lifetime: Lifetime,
  progress: Progress,
): Promise<void> {
  let grading = Promise.resolve();
  let isStopped = false;
  void lifetime.ended.then(() => (isStopped = true));
  function onEnded(attempt: Attempt): void {
    const { task, results } = attempt;
    const outcome = outcomeOf(attempt);
    if (!task.hidden || !outcome || !isSettled(outcome) || (outcome.grade && outcome.grade.status !== 'ungraded'))
      return;
    grading = grading.then(async () => {
      if (isStopped) return;
      await results
        .grade(task.instance_id, (patch) => options.grader(task, patch))
        .catch((error: Error) => lifetime.fail(error));
    });
  }
  attempts.forEach(onEnded);
  await runAll(env, attempts, { ...options, onEnded }, lifetime, progress);
  if (attempts.some(({ task }) => task.hidden)) await progress('Grading', () => grading);
}
