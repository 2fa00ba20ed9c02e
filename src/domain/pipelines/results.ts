import type { RunResult } from './definition.ts';

export const withoutCommit = (correctsPull: boolean): string =>
  correctsPull ? 'This corrects the title or description, and changes no file.' : 'Nothing was changed.';

export const describeAnswer = ({ correctsPull }: RunResult): string => `Answered below. ${withoutCommit(correctsPull)}`;

/** The result of a pipeline that publishes a change. */
export function describeChange(result: RunResult): string {
  const { commit, openedPull, isCheckFailing, isRejected, hasConflicts } = result;
  if (!commit) return describeAnswer(result);
  const done = openedPull ? `Opened #${openedPull}` : `Pushed ${commit}`;
  const problem = isCheckFailing ? 'the check still fails' : isRejected && 'Baron found problems in it';
  if (problem)
    return openedPull ? `⚠️ ${done} as a draft, because ${problem}. Review it there.` : `⚠️ ${done}, but ${problem}.`;
  if (hasConflicts) return `⚠️ ${done}, but conflicts remain.`;
  return `${done}. It is ready for ${openedPull ? 'your review' : 'another look'}.`;
}
