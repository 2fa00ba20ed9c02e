// How a later run changes the title and body of Pullhand's own pull request. What a person has edited stays.
import type { Evidence } from '../evidence/evidence.ts';
import type { Description } from '../run/artifacts.ts';
import { toUnixLines } from '../text/decode.ts';
import { attentionList, evidenceSection, FAILING_LINES, verdictLine } from './evidence.ts';
import { issueLink } from './pull-request.ts';

export const DRAFT_PREFIX = '[Draft] ';

export interface Correction {
  title?: string;
  account?: string;
  link?: { issue: number; closes: boolean };
  /** A commit on which the check has passed. */
  passed?: string;
}

export interface Revision {
  /** What the pull request should say now. */
  title: string;
  body: string;
  /** What Pullhand has then last written. */
  written: Description;
  /** The parts that were to be corrected, but that a person has edited. */
  kept: ('title' | 'description')[];
  isWarningLifted: boolean;
}

/** Replaces whole paragraphs, and takes `$` literally. */
const swap = (body: string, old: string, text: string): string =>
  `\n\n${body}\n\n`.replace(`\n\n${old}\n\n`, () => `\n\n${text}\n\n`).slice(2, -2);
const has = (body: string, part: string): boolean => `\n\n${body}\n\n`.includes(`\n\n${part}\n\n`);

export const failingLineOf = (body: string): string | undefined => FAILING_LINES.find((line) => body.startsWith(line));

/** Returns a pull request's body with later findings in place of the first. Applying it twice changes nothing more. */
export function withEvidence(
  current: string,
  before: Evidence,
  after: Evidence,
  options: Parameters<typeof evidenceSection>[1],
): string {
  const found = toUnixLines(current);
  const [oldList = '', newList = ''] = [before, after].map(attentionList);
  const anchor = oldList || verdictLine(before);
  const isListed = !newList || has(found, newList);
  const listed = isListed ? found : swap(found, anchor, oldList ? newList : `${anchor}\n\n${newList}`);
  const edited = swap(listed, evidenceSection(before, options) ?? '', evidenceSection(after, options) ?? '');
  return edited === found ? current : edited;
}

/** Applying a correction to its own result changes nothing, so a retry is harmless. */
export function revise(current: { title: string; body: string }, last: Description, correction: Correction): Revision {
  const found = toUnixLines(current.body);
  const revision: Revision = { ...current, body: found, written: { ...last }, kept: [], isWarningLifted: false };
  const { written, kept } = revision;
  const swapInBoth = (old: string, text: string): void => {
    revision.body = swap(revision.body, old, text);
    written.body = swap(written.body, old, text);
  };

  const { title, account, link, passed } = correction;
  const prefix = current.title.startsWith(DRAFT_PREFIX) ? DRAFT_PREFIX : '';
  if (title && [last.title, title].includes(current.title.slice(prefix.length))) {
    revision.title = prefix + title;
    written.title = title;
  } else if (title) kept.push('title');

  if (account && last.account && (has(found, last.account) || has(found, account))) {
    revision.body = has(found, account) ? found : swap(found, last.account, account);
    written.body = swap(written.body, last.account, account);
    written.account = account;
  } else if (account) kept.push('description');

  // If Pullhand last wrote the wanted link, the other one is a person's.
  if (link && has(last.body, issueLink(link.issue, !link.closes)))
    swapInBoth(issueLink(link.issue, !link.closes), issueLink(link.issue, link.closes));

  const warning = failingLineOf(written.body);
  if (passed && warning) {
    const note = `> [!NOTE]\n> The check passed on ${passed.slice(0, 7)}, which breaks no test; a comment has its evidence. All results below are the first commit's.`;
    const lifted = written.body.replace(warning, note);
    revision.isWarningLifted = [written.body, lifted].includes(revision.body);
    if (revision.isWarningLifted) {
      revision.body = lifted;
      written.body = lifted;
    }
  }
  return revision.body === found ? { ...revision, body: current.body } : revision;
}
