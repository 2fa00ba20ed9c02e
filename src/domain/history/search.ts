// Chooses the next commit to try, from the results so far. Commits are numbered back from the head, which is 0.

/** `same` is the head's own result, and `other` its opposite: for a bug, the test passes. */
export type Result = 'same' | 'other' | 'unknown';

export const SEARCH_LIMITS = { commits: 10_000, years: 5, trials: 60, unknownTrials: 24, minutes: 60 };

/** The search stops stepping back once the test could not run at this many steps in a row, and it is this far back. */
const GIVING_UP = { steps: 2, distance: 64 };

export interface Range {
  /** The oldest commit that is known to be like the head, and is newer than `other`. */
  same: number;
  /** The newest commit that is known to differ from it. */
  other: number | undefined;
}

export function rangeOf(results: ReadonlyMap<number, Result>): Range {
  const where = (wanted: Result): number[] => [...results].flatMap(([at, result]) => (result === wanted ? at : []));
  const other = Math.min(...where('other'));
  const same = Math.max(0, ...where('same').filter((at) => at < other));
  return { same, other: Number.isFinite(other) ? other : undefined };
}

/** Returns the next commit of `count`, or undefined if no further trial would narrow the range. */
export function nextCommit(count: number, results: ReadonlyMap<number, Result>): number | undefined {
  const { same, other } = rangeOf(results);
  const unknown = [...results.keys()].filter((at) => at > same && at < (other ?? count)).sort((a, b) => a - b);
  const oldest = unknown.at(-1) ?? same;
  const isHopeless = unknown.filter(isStep).length >= GIVING_UP.steps && oldest >= GIVING_UP.distance;
  if (other === undefined && oldest < count - 1 && !isHopeless)
    return Math.min(count - 1, 2 ** Math.max(1, Math.floor(Math.log2(oldest || 1)) + 1));

  const tried = [same, ...unknown, ...(other === undefined ? [] : [other])];
  const gaps = tried.slice(1).map((to, at) => ({ from: tried[at] ?? same, to }));
  // A result beside a known one moves an end of the range. Between two unknown ones it may only find another.
  const inner = other === undefined ? [] : gaps.toSorted((a, b) => b.to - b.from - (a.to - a.from));
  const gap = [gaps[0], ...(other === undefined ? [] : [gaps.at(-1)]), ...inner].find(
    (each) => each && each.to - each.from > 1,
  );
  return gap && Math.floor((gap.from + gap.to) / 2);
}

const isStep = (at: number): boolean => Number.isInteger(Math.log2(at));
