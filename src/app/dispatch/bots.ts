import { notesOf } from '../../domain/comments/notes.ts';
import type { Settings } from '../../domain/project/settings.ts';
import type { RepoRef } from '../../domain/run/run.ts';
import { MAX_UNASKED_RUNS } from '../../domain/thread/route.ts';
import { unlessMissing } from '../../github/errors.ts';
import { getPull, openPullsFrom } from '../../github/pulls.ts';
import { findValidSettings } from '../../github/repository.ts';
import { runsAbout } from '../../store/runs.ts';
import { type DispatchDependencies, postNote } from './actions.ts';
import type { ThreadMessage } from './thread-message.ts';

/** The most branches looked up for one commit status, which lists every branch that contains its commit. */
const MAX_BRANCHES = 3;

export const isListed = ({ bots = [] }: Settings, login: string): boolean => bots.includes(login.toLowerCase());

async function isListedIn({ github }: DispatchDependencies, repo: RepoRef, login: string): Promise<boolean> {
  if (login === github.login || !login.endsWith('[bot]')) return false;
  const settings = await findValidSettings(github.repo(repo));
  return settings !== undefined && isListed(settings, login);
}

/**
 * Whether a bot's message counts. The bot must be listed, and may not approve. Consecutive runs by bots are limited,
 * since two bots could trigger each other for ever.
 */
export async function mayCommand(
  deps: DispatchDependencies,
  { repo, thread, author, command }: ThreadMessage,
): Promise<boolean> {
  if (command === 'approve' || !(await isListedIn(deps, repo, author))) return false;
  const runs = await runsAbout(deps.db, repo.id, thread.number);
  const lastOfPerson = runs.findLastIndex(({ origin }) => !origin.requester.endsWith('[bot]'));
  if (command === 'cancel' || runs.length - 1 - lastOfPerson < MAX_UNASKED_RUNS) return true;
  const text = notesOf(deps.github.slug).tooManyBotRuns(MAX_UNASKED_RUNS);
  await postNote(
    deps,
    { repo, number: thread.number, key: `bots:${repo.id}:${thread.number}:${runs[lastOfPerson]?.id}` },
    text,
  );
  return false;
}

/** Returns those of these pull requests, or of these branches' pull requests, that a listed bot opened. */
export async function listedBotsPulls(
  deps: DispatchDependencies,
  { repo, numbers, branches }: { repo: RepoRef; numbers: number[]; branches: string[] },
): Promise<number[]> {
  const api = deps.github.repo(repo);
  const candidates = numbers.length
    ? numbers
    : (await Promise.all(branches.slice(0, MAX_BRANCHES).map((branch) => openPullsFrom(api, branch)))).flat();
  const found: number[] = [];
  for (const number of candidates) {
    // A check also lists the pull requests that other repositories have from this branch.
    const pull = await unlessMissing(getPull(api, number));
    if (pull?.isOpen && !pull.isFromFork && (await isListedIn(deps, repo, pull.thread.author))) found.push(number);
  }
  return found;
}
