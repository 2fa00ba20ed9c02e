// Updates the title and body of Pullhand's own pull request after a later run, keeping what a person has edited.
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
  /** Pullhand's own version of the description after this revision, without people's edits. */
  written: Description;
  /** The parts that were to be corrected, but that a person has edited. */
  kept: ('title' | 'description')[];
  isWarningLifted: boolean;
}

/** Replaces `old` only where it is a whole paragraph. A `$` in `text` is literal. */
const swap = (body: string, old: string, text: string): string =>
  `\n\n${body}\n\n`.replace(`\n\n${old}\n\n`, () => `\n\n${text}\n\n`).slice(2, -2);
const has = (body: string, part: string): boolean => `\n\n${body}\n\n`.includes(`\n\n${part}\n\n`);

export const failingLineOf = (body: string): string | undefined => FAILING_LINES.find((line) => body.startsWith(line));

/** Replaces the evidence `before` with `after` in a pull request's body. It is idempotent. */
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

  // Swap the issue link only if Pullhand wrote the old one. Otherwise a person chose it.
  if (link && has(last.body, issueLink(link.issue, !link.closes)))
    swapInBoth(issueLink(link.issue, !link.closes), issueLink(link.issue, link.closes));

  const warning = failingLineOf(written.body);
  if (passed && warning) {
    const note = `> [!NOTE]\n> The check passed on ${passed.slice(0, 7)}, which breaks no test. See the comments for its results; those below are for the first commit.`;
    const lifted = written.body.replace(warning, note);
    revision.isWarningLifted = [written.body, lifted].includes(revision.body);
    if (revision.isWarningLifted) {
      revision.body = lifted;
      written.body = lifted;
    }
  }
  return revision.body === found ? { ...revision, body: current.body } : revision;
}
