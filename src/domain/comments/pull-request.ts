import type { Artifacts, Evidence, RunRecipe } from '../run/artifacts.ts';
import { PIPELINES } from '../run/pipelines.ts';
import type { Run } from '../run/run.ts';
import { clipEnd, oneLine } from '../text/clip.ts';
import { codeSpan, defuse, defusePlain } from '../text/defuse.ts';
import { visibleText } from '../text/visible.ts';
import { evidenceSection, FAILING_WARNING, isFailing, leftOutSection } from './evidence.ts';
import { heading, paragraphs, SHARE, spending } from './parts.ts';

/** What the builders say of a change, and what Pullhand saw. */
export interface Change {
  /** The last result of each task, in order. */
  builds: Artifacts['build'][];
  evidence: Evidence | undefined;
  recipe?: RunRecipe;
  /** Of the `tests` pipeline. */
  cases: Artifacts['test_case_generator_output']['cases'];
  /** The planner's, for a change that several tasks made. */
  title?: string;
  /** Titles of the tasks that a replan took out. */
  droppedTasks: string[];
}

const HEADING = /^#{1,6} +(.+?)[ #]*$/gm;

export const titleOf = ({ builds, title }: Change): string =>
  oneLine(defusePlain(oneLine(title ?? builds.at(-1)?.title ?? '', 200)), 240) || 'Change files';

function accountOf({ builds }: Change): string {
  if (builds.length === 1) return builds[0]?.summary ?? '';
  const share = Math.floor(SHARE.account / builds.length);
  return builds
    .map(({ title, summary }) => clipEnd(`**${oneLine(title, SHARE.line)}**\n\n${summary}`, share))
    .join('\n\n');
}

/** The builder is asked to fill the template in. If it has not, its account goes under the first heading. */
function inTemplate(account: string, template: string | undefined): string {
  const shown = clipEnd(visibleText(template ?? ''), SHARE.output);
  const headings = [...shown.matchAll(HEADING)];
  const [first] = headings;
  const landmarks = first
    ? headings.map(([, title = '']) => title)
    : shown.split('\n').map((line) => line.replace(/^\s*[-*] \[.\]/, '').trim());
  const written = account.toLowerCase();
  const isFollowed = landmarks.some(
    (text) => text && written.includes(first ? `# ${text.toLowerCase()}` : text.toLowerCase()),
  );
  if (!shown || isFollowed) return account;
  const clipped = clipEnd(account, SHARE.account - SHARE.output - 10);
  if (!first) return paragraphs(clipped, shown);
  const end = first.index + first[0].length;
  return paragraphs(shown.slice(0, end), clipped, shown.slice(end).trim());
}

function casesSection({ cases }: Change): string | undefined {
  if (!cases.length) return undefined;
  const rows = cases.map(
    ({ name, target, expectation }) => `- ${oneLine(`**${name}** (${target}): ${expectation}`, SHARE.line)}`,
  );
  return `### Cases, as they were designed\n\n${defuse(rows.join('\n'), SHARE.output)}`;
}

function droppedSection({ droppedTasks }: Change): string | undefined {
  if (!droppedTasks.length) return undefined;
  const rows = droppedTasks.map((title) => `- ${oneLine(title, SHARE.line)}`).join('\n');
  return `### Replanned\n\nThese tasks failed their verification, or depended on one that did, and left nothing in this change.\n\n${defuse(rows, SHARE.output / 2)}`;
}

function report(change: Change, account: string, link?: string): string {
  return paragraphs(
    isFailing(change.evidence) && FAILING_WARNING,
    defuse(account, SHARE.account),
    casesSection(change),
    droppedSection(change),
    link,
    leftOutSection(change.builds.flatMap(({ leftOut }) => leftOut)),
    evidenceSection(change.evidence, change.recipe),
  );
}

/** For a commit on an existing pull request, whose body stays as it is. */
export const revisionReport = (change: Change): string => report(change, accountOf(change));

export function pullRequestBody(
  run: Run,
  change: Change,
  { template, model }: { template?: string; model: string },
): string {
  const link = run.request.thread.isPull
    ? `Continues #${run.issue}, whose branch Pullhand may not write to.`
    : `Closes #${run.issue}`;
  return paragraphs(
    report(change, inTemplate(accountOf(change), template), link),
    '---',
    `${heading(PIPELINES[run.pipeline].author)} · ${codeSpan(model)} · ${spending(run)}`,
  );
}

export function commitMessage(run: Run, change: Change): string {
  return paragraphs(
    titleOf(change),
    defusePlain(clipEnd(accountOf(change), 4000)).trim(),
    `Requested in #${run.issue}.`,
  );
}

export function unfinishedCommitMessage(run: Run): string {
  return `Unfinished work on #${run.issue}\n\nThe run stopped early, and Pullhand does not vouch for these files.`;
}
