import type { Findings } from './evidence.ts';

const parts = (count: number): string => `${count} part${count === 1 ? '' : 's'}`;

/** Summarizes the search for uncovered changes in a sentence or two. */
export function searchSummary({ lists, unnoticedSearch }: Findings): string {
  if (!unnoticedSearch) return '';
  const { tried, unnoticed = lists.unnoticed.total, leftOut, inconclusive = 0, isIndistinguishable } = unnoticedSearch;
  if (isIndistinguishable) return 'No test behaves differently on this change than on the base.';
  return [
    tried > unnoticed &&
      `Tests cover ${tried - unnoticed} of ${parts(tried)} of the change: reverting a covered part makes a test fail.`,
    inconclusive > 0 && `Could not check ${parts(inconclusive)}: the code does not build or load when reverted.`,
    leftOut > 0 && `Did not try ${parts(leftOut)}: the search reached a limit or was interrupted by a new request.`,
  ]
    .filter(Boolean)
    .join(' ');
}
