import { type Findings, REPORT_LISTS } from '../domain/evidence/evidence.ts';
import { oneLine } from '../domain/text/clip.ts';

const SHOWN_NAMES = 3;

/** Summarizes the comparison of tests for a terminal: the change's counts, then each list that is not empty. */
export function describeFindings({ counts: { change }, lists, reason, whyUnchecked }: Findings): string[] {
  const named = REPORT_LISTS.filter((list) => lists[list].total > 0).map((list) => {
    const { names, total } = lists[list];
    const shown = names.slice(0, SHOWN_NAMES).map((name) => oneLine(name, 120));
    const more = total > SHOWN_NAMES ? ` and ${total - SHOWN_NAMES} more` : '';
    return `${list.replace('_', ' ')}: ${shown.join(', ')}${more}`;
  });
  return [
    ...(change ? [`${change.passed} passed, ${change.failed} failed, ${change.skipped} skipped`] : []),
    ...(change || whyUnchecked ? [] : ['no individual tests were recognised, so the result is based on the exit code']),
    ...(reason && !lists.broken.total ? [oneLine(reason, 300)] : []),
    ...named,
  ];
}
