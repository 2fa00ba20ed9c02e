import type { Findings } from './evidence.ts';

const parts = (count: number): string => `${count} part${count === 1 ? '' : 's'}`;

/** What the search for unnoticed parts found, in a sentence or two. */
export function searchSummary({ lists, unnoticedSearch }: Findings): string {
  if (!unnoticedSearch) return '';
  const { tried, unnoticed = lists.unnoticed.total, leftOut, inconclusive = 0, isIndistinguishable } = unnoticedSearch;
  if (isIndistinguishable) return 'No test tells this change from the base, as with a refactoring.';
  return [
    tried > unnoticed && `A test fails without ${tried - unnoticed} of ${parts(tried)} of the change.`,
    inconclusive > 0 && `Without ${parts(inconclusive)} the code does not build or load, which shows nothing.`,
    leftOut > 0 && `${parts(leftOut)} went untried, since the search reached a limit or gave way to a request.`,
  ]
    .filter(Boolean)
    .join(' ');
}
