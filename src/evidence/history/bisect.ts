// Searches a history for the commit that broke a reproduction's tests, or for the one that fixed them.
import { isForTests } from '../../domain/evidence/file-kinds.ts';
import {
  type CommitInfo,
  type Outcome,
  type Probe,
  pullIn,
  type Reproduction,
  type SearchEnd,
} from '../../domain/history/reproduction.ts';
import { nextCommit, type Result, rangeOf, SEARCH_LIMITS } from '../../domain/history/search.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { Checker } from '../runs/checker.ts';
import { type Installed, OldCommits } from './old-commits.ts';
import { type Trial, tryProbe } from './trial.ts';

interface Recorded extends Trial {
  installed?: Installed;
  elapsedMs: number;
}

/** Returns the stored result of the trial with this key, or runs it and stores that. */
export type Journal = (key: string, run: () => Promise<Recorded>) => Promise<Recorded>;

export interface Search {
  checker: Checker;
  /** The plan for the head. */
  plan: SetupPlan;
  probe: Probe;
  journal?: Journal;
}

const YEAR_SECONDS = 365.25 * 86_400;

class Trials {
  readonly #search: Search;
  readonly #old: OldCommits;
  readonly #done = new Map<string, Recorded>();
  #elapsedMs = 0;

  constructor(search: Search) {
    this.#search = search;
    this.#old = new OldCommits(search.checker.context, search.plan);
  }

  get isOutOfTime(): boolean {
    return this.#elapsedMs > SEARCH_LIMITS.minutes * 60_000;
  }

  async #once(key: string, run: () => Promise<Omit<Recorded, 'elapsedMs'>>): Promise<Recorded> {
    const { journal = (_, work) => work() } = this.#search;
    const known = this.#done.get(key);
    if (known) return known;
    const recorded = await journal(key, async () => {
      const began = Date.now();
      return { ...(await run()), elapsedMs: Date.now() - began };
    });
    this.#done.set(key, recorded);
    // The trial may be an earlier process's, and a resumed search is to use the same `setup`.
    if (recorded.installed) this.#old.share(recorded.installed);
    this.#elapsedMs += recorded.elapsedMs;
    return recorded;
  }

  on(commit: CommitInfo, isRerun = false): Promise<Recorded> {
    const { checker, probe } = this.#search;
    const name = `${commit.sha.slice(0, 7)}${isRerun ? ' again' : ''}`;
    return this.#once(`${commit.sha}/${isRerun}`, async () => {
      const { result, installed } = await this.#old.with(
        commit,
        (side) => tryProbe(checker, side, probe, { name, isRerun }),
        ({ outcome }) => outcome !== 'unknown',
      );
      return { ...result, installed };
    });
  }

  /** Whether `good` ran as of its date, and `bad` passes as of that date too, so that the code makes no difference. */
  async differOnlyInDate(bad: CommitInfo, good: CommitInfo): Promise<boolean> {
    const { checker, probe } = this.#search;
    const { installed } = await this.on(good);
    if (!installed?.isDated) return false;
    const name = `${bad.sha.slice(0, 7)} as of ${good.sha.slice(0, 7)}`;
    const { outcome } = await this.#once(`${bad.sha}/${good.sha}`, async () =>
      tryProbe(checker, await this.#old.asOf(bad, installed), probe, { name }),
    );
    return outcome === 'passes';
  }
}

interface Narrowed {
  results: Map<number, Result>;
  same: number;
  other: number | undefined;
  isCut: boolean;
  /** The two commits are neighbours, and gave the same results a second time. Undefined if they are not neighbours. */
  isConfirmed?: boolean;
}

async function narrow(
  trials: Trials,
  commits: CommitInfo[],
  judge: (trial: Trial) => Result,
  results: Map<number, Result>,
): Promise<Narrowed> {
  const resultAt = async (at: number, isRerun?: boolean): Promise<Result> =>
    judge(await trials.on(commits[at] as CommitInfo, isRerun));
  const isAtLimit = (): boolean =>
    trials.isOutOfTime ||
    results.size >= SEARCH_LIMITS.trials ||
    [...results.values()].filter((result) => result === 'unknown').length >= SEARCH_LIMITS.unknownTrials;
  let next = nextCommit(commits.length, results);
  for (; next !== undefined && !isAtLimit(); next = nextCommit(commits.length, results))
    results.set(next, await resultAt(next));
  const { same, other } = rangeOf(results);
  const found = { results, same, other, isCut: next !== undefined };
  if (other !== same + 1) return found;
  return {
    ...found,
    isConfirmed: (await resultAt(same, true)) === 'same' && (await resultAt(other, true)) === 'other',
  };
}

const AS_A_BUG: Record<Outcome, Result> = { fails: 'same', passes: 'other', unknown: 'unknown' };
const OUTCOMES: Record<Result, Outcome> = { same: 'fails', other: 'passes', unknown: 'unknown' };

/** Returns the commits to search. With `good`, they end with the newest first parent in its history. */
async function commitsOf(
  { checker, plan }: Search,
  good: string | undefined,
): Promise<{ commits: CommitInfo[]; end: SearchEnd }> {
  const { store } = checker.context.disk;
  const most = good
    ? (await store.firstParents(plan.commit, SEARCH_LIMITS.commits, good)).length + 1
    : SEARCH_LIMITS.commits;
  const all = await store.firstParents(plan.commit, most);
  if (good) return { commits: all, end: 'good_fails' };
  const since = (all[0]?.time ?? 0) - SEARCH_LIMITS.years * YEAR_SECONDS;
  const commits = all.slice(0, all.findLastIndex(({ time }) => time >= since) + 1);
  const isCut = commits.length < all.length || all.length === most;
  return { commits, end: isCut ? 'limit' : store.isShallow ? 'shallow' : 'first_commit' };
}

async function releaseBefore({ checker }: Search, trials: Trials, commit: string): Promise<Reproduction['release']> {
  const { disk, signal } = checker.context;
  const release = await disk.lastRelease(commit, signal);
  const [info] = release ? await disk.store.firstParents(release.commit, 1) : [];
  return release && info && { name: release.name, passes: (await trials.on(info)).outcome === 'passes' };
}

/** Adds the commit that caused the failure, or the narrowest range that holds it. */
export async function findCause(search: Search, reproduction: Reproduction, good?: string): Promise<Reproduction> {
  const { commits, end: atOldest } = await commitsOf(search, good);
  const trials = new Trials(search);
  const judge = ({ outcome }: Trial): Result => AS_A_BUG[outcome];
  const known = new Map<number, Result>([[0, 'same']]);
  const oldest = commits.length - 1;
  if (good && oldest) known.set(oldest, judge(await trials.on(commits[oldest] as CommitInfo)));
  const { results, same, other, isCut, isConfirmed } = await narrow(trials, commits, judge, known);

  const shaAt = (at: number): string => commits[at]?.sha ?? '';
  const tried = [...results]
    .sort(([a], [b]) => a - b)
    .map(([at, result]) => ({ sha: shaAt(at), distance: at, outcome: OUTCOMES[result] }));
  const searched = { ...reproduction, trials: tried };
  if (isConfirmed === false) {
    const reason = `It gave different results on the same commit, near ${shaAt(same).slice(0, 7)}.`;
    return { ...searched, status: 'flaky', reason, end: 'unstable' };
  }
  if (other === undefined)
    return { ...searched, first_bad: shaAt(same), end: isCut ? 'limit' : same === oldest ? atOldest : 'cannot_run' };
  if (await trials.differOnlyInDate(commits[same] as CommitInfo, commits[other] as CommitInfo))
    return { ...searched, first_bad: shaAt(same), end: 'dependencies' };
  const { passes, passesAll } = await trials.on(commits[other] as CommitInfo);
  const ranged = {
    ...searched,
    passing: passesAll ? undefined : reproduction.tests.filter((_, index) => passes[index]),
    first_bad: shaAt(same),
    last_good: shaAt(other),
    release: await releaseBefore(search, trials, shaAt(other)),
  };
  if (!isConfirmed) return { ...ranged, suspects: other - same, end: isCut ? 'limit' : 'unknown_between' };
  const subject = commits[same]?.subject ?? '';
  const changes = await search.checker.context.disk.store.changes(shaAt(other), shaAt(same));
  const isOnlyTests = changes.every(({ path }) => isForTests(path));
  return { ...ranged, culprit: shaAt(same), subject, pull: pullIn(subject), isOnlyTests };
}

export interface Fix {
  /** The oldest commit on which all the tests are known to pass. */
  commit: CommitInfo;
  /** They fail on its parent. Otherwise an earlier commit may be the fix. */
  isExact: boolean;
  /** The commit on which they last failed is no longer in the history. */
  isRewritten: boolean;
}

/** Tries the head, and if the tests now pass, finds since when. `failedOn` is where they were last seen to fail. */
export async function findFix(search: Search, failedOn: string): Promise<Fix | 'fails' | 'unknown'> {
  const { store } = search.checker.context.disk;
  const history = await store.firstParents(search.plan.commit, SEARCH_LIMITS.commits);
  const at = history.findIndex(({ sha }) => sha === failedOn);
  const [head] = history;
  if (!head || at === 0) return 'fails';
  const trials = new Trials(search);
  const judge = ({ outcome, passesAll }: Trial): Result =>
    passesAll ? 'same' : outcome === 'unknown' ? 'unknown' : 'other';
  const now = judge(await trials.on(head));
  if (now !== 'same') return now === 'other' ? 'fails' : 'unknown';
  if (judge(await trials.on(head, true)) !== 'same') return 'unknown';
  const known = new Map<number, Result>([[0, 'same']]);
  if (at > 0) known.set(at, 'other');
  const { same, isConfirmed = false } = await narrow(
    trials,
    history.slice(0, at > 0 ? at + 1 : undefined),
    judge,
    known,
  );
  return { commit: history[same] ?? head, isExact: isConfirmed, isRewritten: at < 0 };
}
