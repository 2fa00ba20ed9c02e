// Looks through a history for tasks, newest first, and remembers what it has looked at.
import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StartupError } from '../../domain/common/errors.ts';
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import { type MadeTask, makeTask, type NoTask, WHY_NO_TASK } from '../../evidence/tasks/make-task.ts';
import type { Past } from '../../evidence/tasks/past.ts';
import { digestOf } from '../../system/digest.ts';
import type { Progress } from '../../system/progress.ts';
import type { Checkout } from '../trial/checkout.ts';
import { userGitOutput } from '../user-git.ts';
import { saveTasks, taskFileIn, tasksIn } from './task-file.ts';

const MAX_COMMITS = 3000;
/** When this many commits in a row cannot be run, older ones will hardly do better. */
const MAX_UNRUNNABLE = 10;

const MEND = 'in .github/pullhand.yml, commit, and run the command again';

/** What would help, for the reasons that more history would not cure. */
const ADVICE: Partial<Record<NoTask, string>> = {
  cannot_run: `Old commits could not be run. See "pullhand check", correct \`setup\`, \`tools\` or \`check\` ${MEND}.`,
  fails_after: `Tests fail here even with their change, and they get no network. Give them the \`env\`, \`services\` or \`setup\` that they need ${MEND}.`,
  unsteady: `The tests gave other results the second time. Set a \`check\` that leaves out the unsteady ones ${MEND}.`,
  leaks: `A dependency installs a later release of this project. Set a \`setup\` that removes it ${MEND}.`,
};

type Kind = NoTask | 'task';

export interface Looked {
  /** What each commit turned out to be, by its id, and the digest of the settings that it was tried with. */
  commits: Map<string, { kind: Kind; settings: string | undefined }>;
  /** The search ended at too many commits in a row that could not be run. */
  hasGivenUp: boolean;
}

interface Search {
  past: Past;
  checkout: Checkout;
  folder: string;
  count: number;
}

const fileIn = (folder: string): string => join(folder, 'commits.tsv');

const countOf = ({ commits }: Looked, wanted: string): number =>
  [...commits.values()].filter(({ kind }) => kind === wanted).length;

/** Returns the reasons why commits fell out, the commonest first. */
const reasonsIn = (looked: Looked): NoTask[] =>
  (Object.keys(WHY_NO_TASK) as NoTask[])
    .filter((kind) => countOf(looked, kind))
    .sort((one, other) => countOf(looked, other) - countOf(looked, one));

/** A commit that fell out of another history says nothing about this one. */
async function lookedAt(folder: string, history: CommitInfo[]): Promise<Looked['commits']> {
  const own = new Set(history.map(({ sha }) => sha));
  const rows = (await readFile(fileIn(folder), 'utf8').catch(() => '')).split('\n').map((row) => row.split('\t'));
  return new Map(
    rows
      .filter(([sha = '', kind = '']) => kind === 'task' || (kind in WHY_NO_TASK && own.has(sha)))
      .map(([sha = '', kind, settings]) => [sha, { kind: kind as Kind, settings }]),
  );
}

/** Refuses a folder whose tasks were made from another repository. */
export async function requireOwnTasks(folder: string, checkout: Checkout): Promise<void> {
  for (const { base_commit, line } of tasksIn(folder))
    if (!(await userGitOutput(checkout.folder, 'rev-parse', '--verify', `${base_commit}^{commit}`)))
      throw new StartupError(
        `Line ${line} of ${taskFileIn(folder)} has the base_commit ${base_commit}, which is not in ${checkout.folder}. Give each repository its own --out, or delete that line.`,
      );
}

async function rowOf(
  { past, checkout }: Search,
  commit: CommitInfo,
  parent: CommitInfo,
  { FAIL_TO_PASS, PASS_TO_PASS, ...made }: MadeTask,
): Promise<Record<string, unknown>> {
  const commit_message = await past.checker.context.disk.store.messageOf(commit.sha);
  return {
    instance_id: `${checkout.name.replace(/^\W+/, '').slice(0, 100) || 'task'}-${commit.sha.slice(0, 10)}`,
    problem_statement: '',
    statement_from: '',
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
export async function findTasks(search: Search, progress: Progress): Promise<Looked> {
  const { past, checkout, folder, count } = search;
  const { disk, signal, settings: today } = past.checker.context;
  const settings = digestOf([today, past.plan.recipe]);
  const history = await disk.store.firstParents(checkout.head, MAX_COMMITS + 1);
  const looked: Looked = { commits: await lookedAt(folder, history), hasGivenUp: false };
  const rows = tasksIn(folder).map(({ fields }) => fields);
  let found = countOf(looked, 'task');
  if (found >= count) return looked;

  async function kindOf(commit: CommitInfo, parent: CommitInfo): Promise<Kind> {
    const earlier = looked.commits.get(commit.sha);
    if (earlier?.kind === 'task') return 'task';
    // A commit that could not be run is tried again with the same settings too, since the machine may have been at fault.
    if (earlier?.settings === settings && earlier.kind !== 'cannot_run') return earlier.kind;
    const made = await makeTask(past, commit, parent);
    const kind = typeof made === 'string' ? made : 'task';
    if (kind === 'task') found++;
    if (typeof made !== 'string' && !rows.some((row) => row.commit === commit.sha)) {
      rows.push(await rowOf(search, commit, parent, made));
      await saveTasks(folder, rows);
      if (!process.stderr.isTTY) console.error(`Task ${found} of ${count}: ${commit.sha.slice(0, 7)}`);
    }
    looked.commits.set(commit.sha, { kind, settings });
    await appendFile(fileIn(folder), `${commit.sha}\t${kind}\t${settings}\n`);
    return kind;
  }

  await progress('Looking for tasks', async (report) => {
    let unrunnable = 0;
    for (const [at, commit] of history.entries()) {
      const parent = history[at + 1];
      if (!parent || found >= count) return;
      looked.hasGivenUp = unrunnable >= MAX_UNRUNNABLE;
      if (looked.hasGivenUp) return;
      signal.throwIfAborted();
      report(`${found} of ${count}, from ${at} commits`);
      const kind = await kindOf(commit, parent);
      if (kind === 'cannot_run') unrunnable++;
      else if (kind === 'task' || kind === 'passes_before') unrunnable = 0;
    }
  });
  return looked;
}

/** Returns a summary, and a line for each reason why commits fell out. */
export function describeSearch(looked: Looked): [string, string[]] {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const stop = looked.hasGivenUp ? `Stopped after ${MAX_UNRUNNABLE} commits in a row that could not be run. ` : '';
  return [
    `${stop}Looked at ${counted(looked.commits.size, 'commit')}, and found ${counted(countOf(looked, 'task'), 'task')}.`,
    reasonsIn(looked).map((kind) => `${countOf(looked, kind)} ${WHY_NO_TASK[kind]}`),
  ];
}

/** Most commits of any history change no test, so a reason that settings can cure comes before a commoner one. */
export function adviceFor(looked: Looked, isShallow: boolean): string {
  const [cure] = reasonsIn(looked).flatMap((kind) => ADVICE[kind] ?? []);
  const shallow = isShallow && 'This clone is shallow: run "git fetch --unshallow".';
  return [cure, shallow].filter(Boolean).join(' ') || 'Try a branch with more history.';
}
