import type { LeftOut } from '../agent/conversation.ts';
import type { Evidence } from '../evidence/evidence.ts';
import { PIPELINES } from '../pipelines/pipelines.ts';
import type { Artifacts, RunRecipe } from '../run/artifacts.ts';
import { chosenOption } from '../run/question-options.ts';
import { isAutomatic } from '../run/request.ts';
import { API_CALLER, type Input, NO_THREAD, ownerOf, type Run } from '../run/run.ts';
import { clipEnd, oneLine } from '../text/clip.ts';
import { codeSpan, defuse, defuseLine, defusePlain } from '../text/defuse.ts';
import { visibleText } from '../text/visible.ts';
import { attentionList, evidenceSection, leftOutSection, verdictLine } from './evidence.ts';
import { details, heading, paragraphs, runLink, SHARE, spending } from './parts.ts';

/** A change as the builders describe it, with the evidence that Pullhand gathered. */
export interface Change {
  /** The last result of each task, in order. */
  builds: Artifacts['build'][];
  evidence: Evidence | undefined;
  recipe?: RunRecipe;
  /** The test cases that the `tests` pipeline designed. */
  cases: Artifacts['test_case_generator_output']['cases'];
  /** The planner's title and summary, used for a change that several tasks made. */
  title?: string;
  summary?: string;
  /** What writers answered and added while the run worked. */
  inputs: Input[];
  /** Titles of the tasks that a replan took out. */
  droppedTasks: string[];
  /** The reviewer's objection, if the change failed its last verification. */
  objection?: string;
  whyUnverified?: string;
  /** What the reviewer said of a change that passed its verification. */
  approval?: string;
  /** A review has reproduced a fault that the check does not show. */
  hasFaults?: boolean;
  /** What Pullhand took out of the change. */
  withheld?: LeftOut[];
}

const HEADING = /^#{1,6} +(.+?)[ #]*$/gm;

export const safeTitle = ({ repo }: Pick<Run, 'repo'>, title: string): string =>
  oneLine(defusePlain(oneLine(title, 200), ownerOf(repo.fullName)), 240) || 'Change files';

export const titleOf = (run: Pick<Run, 'repo'>, { builds, title }: Change): string =>
  safeTitle(run, title ?? builds.at(-1)?.title ?? '');

export const correctsPull = ({ builds }: Change): boolean =>
  builds.some(({ pull_request: pull }) => pull?.title || pull?.summary);

export const issueLink = (issue: number, closes: boolean): string => `${closes ? 'Closes' : 'Part of'} #${issue}`;

/**
 * Removes each line that only links to the run's issue, or is a template's blank for that, with a heading that it
 * leaves empty. Pullhand writes the link itself.
 */
export function withoutIssueLink(account: string, issue: number): string {
  const keyword = '(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?|part of)';
  const blank = String.raw`[(<[{]?(?:issue[\w -]{0,20}|x+|n+|_*)[)>\]}]?`;
  const link = String.raw`^[ *-]{0,6}(?:\[[ x]\] )?(?:this (?:pr|pull request|change) )?${keyword}[:* ]{0,6}# ?(?:${issue}|${blank})[.* \r]{0,5}$`;
  const section = new RegExp(String.raw`^#{1,6} .{0,200}\n{1,5}${link}(?=\s*(?:^#{1,6} |(?![^])))`, 'gim');
  return account
    .replace(section, '')
    .replace(new RegExp(`${link}\\n*`, 'gim'), '')
    .replace(/\n{3,}(?=#)/g, '\n\n');
}

export function accountOf({ builds, summary = '' }: Change): string {
  if (builds.length <= 1) return builds[0]?.summary ?? '';
  const titles = builds.map(({ title }) => `- ${oneLine(title, SHARE.line)}`).join('\n');
  return paragraphs(clipEnd(summary, SHARE.output), titles);
}

/** Shows each builder's summary, if the plan had several tasks. */
function tasksSection({ builds }: Change): string | undefined {
  if (builds.length <= 1) return undefined;
  const share = Math.floor(SHARE.output / builds.length);
  const accounts = builds.map(({ title, summary }) => defuse(`**${oneLine(title, SHARE.line)}**\n\n${summary}`, share));
  return details('What was done in each task, and verified by Baron', paragraphs(...accounts));
}

const MAX_SHOWN_INPUTS = 6;

function inputsSection({ inputs }: Change): string | undefined {
  if (!inputs.length) return undefined;
  const rows = inputs.slice(-MAX_SHOWN_INPUTS).map(({ question, author, text }) => {
    const said = `${codeSpan(author)}: ${defuseLine(chosenOption({ text, question }) ?? text, SHARE.line)}`;
    return question?.kind === 'question' ? `- ${defuseLine(question.text, SHARE.line)}\n  - ${said}` : `- ${said}`;
  });
  const earlier =
    inputs.length > rows.length ? `Showing the last ${rows.length}. See the thread for the rest.` : undefined;
  return paragraphs('### Asked and answered', earlier, rows.join('\n'));
}

const shownTemplate = (template: string): string => clipEnd(visibleText(template), SHARE.output);

function follows(account: string, template: string): boolean {
  const shown = shownTemplate(template);
  const headings = [...shown.matchAll(HEADING)];
  const [first] = headings;
  const landmarks = first
    ? headings.map(([, title = '']) => title)
    : shown.split('\n').map((line) => line.replace(/^\s*[-*] \[.\]/, '').trim());
  const written = account.toLowerCase();
  return landmarks.some((text) => text && written.includes(first ? `# ${text.toLowerCase()}` : text.toLowerCase()));
}

/** Puts the builder's summary under the first template's first heading, unless it already follows a template. */
function inTemplate(account: string, templates: string[]): string {
  const shown = shownTemplate(templates[0] ?? '');
  if (!shown || templates.some((template) => follows(account, template))) return account;
  const [first] = shown.matchAll(HEADING);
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
  return `### Planned test cases\n\n${defuse(rows.join('\n'), SHARE.output)}`;
}

function droppedSection({ droppedTasks }: Change): string | undefined {
  if (!droppedTasks.length) return undefined;
  const rows = droppedTasks.map((title) => `- ${oneLine(title, SHARE.line)}`).join('\n');
  return `### Replanned\n\nThese tasks failed their verification, or depended on one that did, so their work is not in this change.\n\n${defuse(rows, SHARE.output / 2)}`;
}

function verificationSection({ objection, whyUnverified }: Change): string | undefined {
  if (objection) return `⚠️ **Baron, the reviewer, did not approve this change:**\n\n${defuse(objection, SHARE.output)}`;
  return whyUnverified && `Baron did not review this change. ${whyUnverified}`;
}

export const unpublishedSection = ({ builds, withheld = [] }: Change): string | undefined =>
  leftOutSection([...withheld, ...builds.flatMap(({ leftOut }) => leftOut)]);

function report(
  change: Change,
  account: string,
  { link, published }: { link?: string; published?: string },
): { body: string; account: string } {
  const { evidence, recipe } = change;
  const above = paragraphs(
    verdictLine(evidence, change.hasFaults),
    verificationSection(change),
    attentionList(evidence),
    unpublishedSection(change),
  );
  const below = paragraphs(
    change.approval && details('Baron, the reviewing agent, found no fault', defuse(change.approval, SHARE.output / 2)),
    tasksSection(change),
    casesSection(change),
    droppedSection(change),
    link,
    evidenceSection(evidence, { recipe, published }),
    inputsSection(change),
  );
  // The builder's summary is shortened to fit the space that the other sections leave.
  const room = Math.max(SHARE.line, Math.min(SHARE.account, SHARE.whole - above.length - below.length));
  const shown = defuse(account, room);
  return { body: paragraphs(above, shown, below), account: shown };
}

/** The report for a commit added to an existing pull request. It goes in the status comment, not the body. */
export const revisionReport = (change: Change, published: string | undefined): string =>
  report(change, accountOf(change), { published }).body;

interface BodyOptions {
  templates: string[];
  model: string;
  /** The pull request's commit. */
  published: string;
  publicUrl?: string;
}

function linkOf({ issue, origin }: Run, { builds }: Change): string | undefined {
  if (issue === NO_THREAD) return undefined;
  if (origin.thread.isPull) return `Continues #${issue}, whose branch Pullhand may not write to.`;
  return issueLink(issue, !builds.some(({ closes }) => closes === false));
}

function originOf(run: Run): string {
  const { requester, automation = '' } = run.origin;
  if (isAutomatic(run)) return `by the automation ${codeSpan(automation)}`;
  return requester === API_CALLER ? 'requested through the API' : `requested by ${codeSpan(requester)}`;
}

/** Returns the body, and the part of it that the builder wrote. */
export function pullRequestBody(
  run: Run,
  change: Change,
  { templates, model, published, publicUrl }: BodyOptions,
): { body: string; account: string } {
  const footer = [
    heading(PIPELINES[run.pipeline].author),
    originOf(run),
    codeSpan(model),
    spending(run),
    runLink(run, publicUrl),
  ];
  const { body, account } = report(change, withoutIssueLink(inTemplate(accountOf(change), templates), run.issue), {
    link: linkOf(run, change),
    published,
  });
  return { body: paragraphs(body, '---', footer.join(' · ')), account };
}
