import type { RunResult } from './definition.ts';

export const describeAnswer = (): string => 'Answered below. Nothing was changed.';

/** The result of a pipeline that publishes a change. */
export function describeChange({ commit, openedPull, isCheckFailing, isRejected, hasConflicts }: RunResult): string {
  if (!commit) return describeAnswer();
  const done = openedPull ? `Opened #${openedPull}` : `Pushed ${commit}`;
  const problem = isCheckFailing ? 'the check still fails' : isRejected && 'Baron found problems in it';
  if (problem)
    return openedPull ? `⚠️ ${done} as a draft, because ${problem}. Review it there.` : `⚠️ ${done}, but ${problem}.`;
  if (hasConflicts) return `⚠️ ${done}, but conflicts remain.`;
  return `${done}. It is ready for ${openedPull ? 'your review' : 'another look'}.`;
}
