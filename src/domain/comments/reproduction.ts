// What Pullhand says of a reproduction. Only the paragraph that is marked as Wren's is a model's word.
import type { CheckedReproduction, Reproduction, SearchEnd } from '../history/reproduction.ts';
import { SEARCH_LIMITS } from '../history/search.ts';
import { clipEnd } from '../text/clip.ts';
import { codeBlock, codeSpan, defuse } from '../text/defuse.ts';
import { details, paragraphs, SHARE } from './parts.ts';

const SHOWN = { tests: 3, failureLines: 12, failure: 1200, account: 2500 };

const short = (sha: string | null): string => sha?.slice(0, 7) ?? '';

export function testsNamed(tests: string[]): string {
  const more = tests.length - SHOWN.tests;
  return tests.slice(0, SHOWN.tests).map(codeSpan).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export const commitNamed = (sha: string | null, subject = '', pull?: number): string =>
  `${short(sha)}${pull ? ` (#${pull})` : ''}${subject && `, ${codeSpan(subject)}`}`;

const { commits, years, trials, minutes } = SEARCH_LIMITS;
const LIMITS = `${commits.toLocaleString('en')} commits, ${years} years, ${trials} trials or ${minutes} minutes`;

const ENDS: Record<SearchEnd, string> = {
  first_commit: 'That is the first commit, so it seems never to have worked.',
  cannot_run: 'On the older ones that were tried, it cannot run or fails in another way, so it may never have worked.',
  good_fails: 'That is the commit that was given as good.',
  shallow: 'This clone is shallow, and has no older commits. Run `git fetch --unshallow` to search further.',
  limit: `The search stopped at a limit (${LIMITS}).`,
  unknown_between: 'Between them, the test cannot run or fails in another way.',
  unstable: '',
  dependencies: 'That one passes with older dependencies and toolchains, so a later release of one may be the cause.',
};

export function describeCause({
  culprit,
  last_good,
  first_bad,
  subject,
  pull,
  release,
  end,
  suspects,
  passing,
  isOnlyTests,
  trials = [],
}: Reproduction): string {
  const passes = passing ? `Only ${testsNamed(passing)} ${passing.length > 1 ? 'pass' : 'passes'}` : 'The test passes';
  const others = passing ? ' What the other tests show has an older cause.' : '';
  const doubt = isOnlyTests ? ' That commit changes only test files, so a fault in the code would be older.' : '';
  const released = release
    ? release.passes
      ? ` The last good release is ${codeSpan(release.name)}.`
      : ` The release before that is ${codeSpan(release.name)}, on which the test was not seen to pass.`
    : '';
  const why = end ? ENDS[end] : '';
  if (culprit)
    return `**Caused by** ${commitNamed(culprit, subject, pull)}. ${passes} on its parent.${others}${doubt}${released}`;
  if (last_good)
    return `**Caused by one of ${suspects} commits.** ${passes} on ${short(last_good)}, and the failure is there on ${short(first_bad)}. ${why}${others}${released}`;
  const failing = trials.filter(({ outcome }) => outcome === 'fails').length;
  const headline =
    end === 'dependencies' ? 'No commit was found that caused it' : 'No commit was found on which it passes';
  return `**${headline}.** It fails on ${failing} of the ${trials.length} that were tried, back to ${short(first_bad)}. ${why}`;
}

export function reproductionHeadline({ status, tests, commit, reason }: Reproduction): string {
  if (status === 'reproduced')
    return `**Reproduced** on ${short(commit)}: ${testsNamed(tests)} ${tests.length > 1 ? 'fail' : 'fails'}.`;
  return `**${status === 'flaky' ? 'Flaky' : 'Not reproduced'}** on ${short(commit)}. ${reason}`;
}

/** Returns the lines of a failure that say what went wrong, without its stack. pytest marks those. */
export function failureExcerpt(failure: string): string {
  const lines = failure.split('\n').filter((line) => line.trim() && !/^\s+at /.test(line));
  const marked = lines.some((line) => line.startsWith('E ')) ? lines.filter((line) => /^[E>] /.test(line)) : lines;
  return clipEnd(marked.slice(0, SHOWN.failureLines).join('\n'), SHOWN.failure);
}

export function reproductionReport(reproduction: Reproduction, account: string | undefined): string {
  const { status, failure, patch } = reproduction;
  const isReproduced = status === 'reproduced';
  return paragraphs(
    reproductionHeadline(reproduction),
    isReproduced && failure && codeBlock(failureExcerpt(failure), SHOWN.failure),
    isReproduced && describeCause(reproduction),
    !isReproduced && account && `What Wren tried:\n\n${defuse(account, SHOWN.account)}`,
    !isReproduced && failure && details('What the check printed', codeBlock(failure, SHARE.output)),
    patch && details('The test, as a patch', codeBlock(patch, SHARE.account, 'diff')),
    isReproduced && account && details("Wren's notes", defuse(account, SHOWN.account)),
  );
}

export function fixNote(
  tests: string[],
  commit: string,
  { isExact, isRewritten }: { isExact: boolean; isRewritten: boolean },
): string {
  const passes = `The reproduction, ${testsNamed(tests)}, now passes.`;
  const rewritten = isRewritten ? ' The history has been force-pushed since it last failed.' : '';
  return `✅ ${isExact ? `**Fixed by** ${commit}. ${passes}` : `${passes} It was fixed by ${commit}, or by an earlier commit.`}${rewritten}`;
}

const ON_A_CHANGE = { passes: 'passes', fails: '**still fails**', unknown: '**cannot run, or fails in another way**' };

export const describeChecked = ({ issue, tests, outcome, isAltered }: CheckedReproduction): string =>
  `${outcome === 'passes' && !isAltered ? '' : '⚠️ '}The reproduction of #${issue} ${ON_A_CHANGE[outcome]} with this change: ${testsNamed(tests)}.` +
  (isAltered ? ' **This change alters or removes that test**, so it was run as it was first written.' : '');
