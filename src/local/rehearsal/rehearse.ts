// `pullhand rehearse`: measures models on tasks from a repository's own history.
import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { lock } from 'proper-lockfile';
import type { Env } from '../../config/env.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { messageOf, StartupError } from '../../domain/common/errors.ts';
import { oneLine } from '../../domain/text/clip.ts';
import type { Past } from '../../evidence/tasks/past.ts';
import { createModel } from '../../model/model.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { table } from '../../system/terminal.ts';
import { finishAttempts, jobsOf } from '../eval/attempts.ts';
import { graderWith, openPast } from '../eval/grader.ts';
import { isSettled } from '../eval/results.ts';
import { locateTasks } from '../eval/sources.ts';
import { Spending } from '../eval/spending.ts';
import { openCheckout } from '../trial/checkout.ts';
import { requireUsableModel } from '../trial/preflight.ts';
import { adviceFor, describeSearch, findTasks, requireOwnTasks } from './history.ts';
import { Issues } from './issues.ts';
import { type Chosen, chooseModels, estimate } from './models.ts';
import { writeReport } from './report.ts';
import { readStatements, writeStatements } from './statements.ts';
import { cellsOf, describeComparison, describeVerdicts, SCORE_COLUMNS, type Summary, summarize } from './summary.ts';
import { taskFileIn, tasksIn } from './task-file.ts';
import { nameOf, type Opened, openVariants, readPack, settingsFor, type Variant } from './variants.ts';

const MAX_COUNT = 500;
const MAX_LISTED = 10;

export interface RehearseFlags {
  count: string;
  jobs: string;
  model?: string[];
  spec?: string[];
  plan: boolean;
  budget?: number;
  out?: string;
  tasksOnly?: boolean;
  json?: boolean;
}

interface Rehearsal {
  past: Past;
  /** The checkout's folder. A task's own `repo` may name another clone, or one that has moved. */
  repo: string;
  folder: string;
  count: number;
  jobs: number;
  chosen: Chosen;
  asked: Variant[];
  spending: Spending;
}

async function claimFolder(folder: string, lifetime: Lifetime): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((cause: unknown) => {
    throw new StartupError(`${folder} cannot be made: ${messageOf(cause)}. Name another folder with --out.`, { cause });
  });
  const options = { lockfilePath: join(folder, '.lock'), retries: { retries: 12, factor: 1 }, onCompromised: () => {} };
  const release = await lock(folder, options).catch((cause: unknown) => {
    throw new StartupError(`Another rehearsal is using ${folder}. Wait for it, or name another --out.`, { cause });
  });
  lifetime.defer(() => release().catch(() => {}));
}

async function runModels(rehearsal: Rehearsal, lifetime: Lifetime, progress: Progress): Promise<Opened[]> {
  const { past, repo, folder, count, jobs, chosen, asked, spending } = rehearsal;
  const open = (): Promise<Opened[]> => openVariants(folder, asked, tasksIn(folder).slice(0, count));
  const total = Math.min(count, tasksIn(folder).length);
  const unfinished = (await open()).slice(0, asked.length).filter(({ results }) => results.outcomes.size < total);
  const { env } = chosen;
  if (unfinished.length && !spending.isUsedUp) {
    for (const variant of unfinished) {
      const cost = estimate(
        variant,
        chosen.models.get(variant.model) ?? chosen.usual,
        total - variant.results.outcomes.size,
      );
      console.error(`Estimate for ${nameOf(variant)}: ${cost}.`);
    }
    // Each model keeps the window of its settings, as it would on a worker, whose results a rehearsal predicts.
    for (const settings of new Set([chosen.usual, ...chosen.models.values()]))
      await requireUsableModel(settings, lifetime, progress);
    const model = Object.assign(await createModel(chosen.usual), { meter: spending });
    await writeStatements(folder, count, model, spending, lifetime, progress);
  }

  const stated = tasksIn(folder)
    .slice(0, count)
    .filter(({ problem_statement }) => problem_statement)
    .map((task) => ({ ...task, repo }));
  const tasks = await locateTasks(taskFileIn(folder), stated, readGitHubUrls(env).webUrl, progress);
  const variants = await open();
  const { settings, signal } = past.checker.context;
  // The models take turns, so that they have the same tasks behind them wherever the budget ends.
  const attempts = tasks.flatMap((task) =>
    variants
      .slice(0, asked.length)
      .map((variant) => ({ ...variant, task, settings: settingsFor(variant, task, settings) })),
  );
  const grader = graderWith(async () => past);
  if (!signal.aborted) await finishAttempts(env, attempts, { folder, jobs, grader, spending }, lifetime, progress);
  return variants;
}

function describeSummary({ models, comparisons }: Summary): string {
  const notCounted = models.flatMap((score) =>
    score.not_counted.map(({ instance_id, reason }) => `Not counted: ${instance_id}, with ${nameOf(score)}. ${reason}`),
  );
  const more = notCounted.length - MAX_LISTED;
  const parts = [
    comparisons.map(describeComparison),
    models.flatMap((score) => describeVerdicts(score) ?? []),
    [...notCounted.slice(0, MAX_LISTED), ...(more > 0 ? [`The report lists ${more} more.`] : [])],
  ];
  const sentences = parts
    .filter(({ length }) => length)
    .map((lines) => lines.map((line) => oneLine(line, 900)).join('\n'));
  return ['', table(SCORE_COLUMNS, models.map(cellsOf)), ...sentences].join('\n\n').slice(1);
}

/** Says how to go on, and which runs will be paid for again. */
function describeRest(variants: Opened[], spending: Spending): string {
  const outcomes = variants.flatMap(({ results }) => [...results.outcomes.values()]);
  const lost = outcomes.filter((each) => each.turns && !isSettled(each));
  const codes = [...new Set(lost.map(({ error_code }) => error_code))].join(' or ');
  const again = lost.length
    ? ` Those that ended with ${codes} (${lost.length} here) start over, and are paid for again.`
    : '';
  return `Run the command again${spending.isUsedUp ? ' with a larger --budget' : ''} for the rest. Runs that were stopped go on where they were.${again}`;
}

/** Returns true if there are tasks, and each has been run by each model. */
export async function runRehearse(
  env: Env,
  given: string,
  flags: RehearseFlags,
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const [count, jobs] = [Number(flags.count), jobsOf(flags.jobs)];
  if (!Number.isInteger(count) || count < 1 || count > MAX_COUNT)
    throw new StartupError(`--count must be a whole number from 1 to ${MAX_COUNT}.`);
  const checkout = await openCheckout(given);
  const chosen = flags.tasksOnly ? undefined : await chooseModels(env, flags.model ?? [], flags.budget !== undefined);
  const packs = await Promise.all([...new Set(flags.spec)].map((spec) => readPack(env, spec, progress)));
  const asked = [...(chosen?.models.keys() ?? [])].flatMap((model) =>
    [{ spec: null }, ...packs].map((prompts) => ({ model, plan: flags.plan, ...prompts })),
  );
  const folder = resolve(flags.out ?? `${checkout.folder}.rehearsal`);
  await claimFolder(folder, lifetime);
  await requireOwnTasks(folder, checkout);

  const past = await progress('Running the tests', () =>
    openPast(
      env,
      { checkout, commit: checkout.head, adjust: (settings) => ({ ...settings, network: [] }) },
      lifetime,
      progress,
    ),
  );
  const looked = await findTasks({ past, checkout, folder, count }, progress);
  const say = flags.json ? console.error : console.log;
  const [searched, reasons] = describeSearch(looked);
  say([searched + (reasons.length ? ' Of the rest:' : ''), ...reasons].join('\n  '));
  if (!tasksIn(folder).length)
    throw new StartupError(
      `There is no task. It takes a commit or a merged pull request that changes source, with a test that fails without that change. ${adviceFor(looked, past.checker.context.disk.store.isShallow)}`,
    );
  const issues = new Issues(env, checkout.origin);
  await readStatements(folder, count, issues);
  if (issues.failure)
    say(
      `Issues could not be read: ${issues.failure}. A model writes the statements that are missing when the runs begin. To have one replaced by its issue later, empty its problem_statement.`,
    );

  const spending = new Spending(join(folder, 'costs.txt'), flags.budget);
  const variants = chosen
    ? await runModels({ past, repo: checkout.folder, folder, count, jobs, chosen, asked, spending }, lifetime, progress)
    : await openVariants(folder, [], tasksIn(folder).slice(0, count));
  const tasks = tasksIn(folder).slice(0, count);
  const summary = summarize(variants, tasks);
  const report = join(folder, 'report.html');
  await writeReport(report, { name: checkout.name, tasks, variants, summary, looked });
  if (flags.json)
    console.log(JSON.stringify({ ...summary, tasks: tasks.length, spent_usd: spending.dollars }, null, 2));
  else if (chosen) console.log(describeSummary(summary));

  const isDone = variants
    .slice(0, asked.length)
    .every(
      ({ results }) =>
        [...results.outcomes.values()].filter((each) => isSettled(each) && each.turns && each.grade).length ===
        tasks.length,
    );
  say(`\nThe tasks are in ${taskFileIn(folder)}, and the report is ${report}`);
  if (spending.dollars) say(`With the statements and unfinished runs: ${spending.describe()}.`);
  if (!isDone) say(describeRest(variants, spending));
  return isDone;
}
