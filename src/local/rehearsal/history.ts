// Looks through a history for tasks, newest first, and remembers what it has looked at.
import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import { type MadeTask, makeTask, type NoTask, WHY_NO_TASK } from '../../evidence/tasks/make-task.ts';
import type { Past } from '../../evidence/tasks/past.ts';
import type { Progress } from '../../system/progress.ts';
import type { Checkout } from '../trial/checkout.ts';
import type { Issues } from './issues.ts';
import { withNames } from './statements.ts';
import { saveTasks, tasksIn } from './task-file.ts';

const MAX_COMMITS = 3000;
/** When this many commits in a row cannot be run, older ones will hardly do better. */
const MAX_UNRUNNABLE = 10;

/** What each commit turned out to be, by its id. */
export type Looked = Map<string, NoTask | 'task'>;

interface Search {
  past: Past;
  checkout: Checkout;
  issues: Issues;
  folder: string;
  count: number;
}

const fileIn = (folder: string): string => join(folder, 'commits.tsv');

export async function lookedAt(folder: string): Promise<Looked> {
  const rows = (await readFile(fileIn(folder), 'utf8').catch(() => '')).split('\n').map((row) => row.split('\t'));
  return new Map(rows.filter(([, kind = '']) => kind === 'task' || kind in WHY_NO_TASK) as [string, NoTask][]);
}

async function rowOf(
  { past, checkout, issues }: Search,
  commit: CommitInfo,
  parent: CommitInfo,
  { FAIL_TO_PASS, PASS_TO_PASS, ...made }: MadeTask,
): Promise<Record<string, unknown>> {
  const commit_message = await past.checker.context.disk.store.messageOf(commit.sha);
  const issue = await issues.closedBy(commit.subject, commit_message);
  return {
    instance_id: `${checkout.name.replace(/^\W+/, '').slice(0, 100) || 'task'}-${commit.sha.slice(0, 10)}`,
    problem_statement: issue ? withNames(issue.text, made.new_names) : '',
    statement_from: issue ? `issue #${issue.number}` : '',
    repo: checkout.folder,
    base_commit: parent.sha,
    commit: commit.sha,
    commit_message,
    created_at: new Date(commit.time * 1000).toISOString(),
    ...made,
    FAIL_TO_PASS: JSON.stringify(FAIL_TO_PASS),
    PASS_TO_PASS: JSON.stringify(PASS_TO_PASS),
  };
}

/** A task that a person has deleted from the file still counts, and is not made again. */
export async function findTasks(search: Search, progress: Progress): Promise<void> {
  const { past, checkout, folder, count } = search;
  const { disk, signal } = past.checker.context;
  const looked = await lookedAt(folder);
  const rows = tasksIn(folder).map(({ fields }) => fields);
  const found = (): number => [...looked.values()].filter((kind) => kind === 'task').length;
  if (found() >= count) return;
  const commits = await disk.store.firstParents(checkout.head, MAX_COMMITS + 1);
  let unrunnable = 0;
  await progress('Looking for tasks', async (report) => {
    for (const [at, commit] of commits.entries()) {
      const parent = commits[at + 1];
      if (!parent || found() >= count || unrunnable >= MAX_UNRUNNABLE) return;
      signal.throwIfAborted();
      // A commit that could not be run is tried again, since the machine may have been at fault.
      if ((looked.get(commit.sha) ?? 'cannot_run') !== 'cannot_run') continue;
      report(`${found()} of ${count}, from ${at} commits`);
      const made = await makeTask(past, commit, parent);
      if (typeof made !== 'string' && !rows.some((row) => row.commit === commit.sha)) {
        rows.push(await rowOf(search, commit, parent, made));
        await saveTasks(folder, rows);
        if (!process.stderr.isTTY) console.error(`Task ${found() + 1} of ${count}: ${commit.sha.slice(0, 7)}`);
      }
      const kind = typeof made === 'string' ? made : 'task';
      if (kind === 'cannot_run') unrunnable++;
      else if (kind === 'task' || kind === 'passes_before') unrunnable = 0;
      looked.set(commit.sha, kind);
      await appendFile(fileIn(folder), `${commit.sha}\t${kind}\n`);
    }
  });
}

/** Returns a sentence, and a line for each reason why commits fell out. */
export function describeSearch(looked: Looked): [string, string[]] {
  const countOf = (wanted: string): number => [...looked.values()].filter((kind) => kind === wanted).length;
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const reasons = Object.entries(WHY_NO_TASK).filter(([kind]) => countOf(kind));
  return [
    `Looked at ${counted(looked.size, 'commit')}, and found ${counted(countOf('task'), 'task')}.`,
    reasons.sort(([one], [other]) => countOf(other) - countOf(one)).map(([kind, why]) => `${countOf(kind)} ${why}`),
  ];
}
