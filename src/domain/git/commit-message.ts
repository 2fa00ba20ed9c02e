import wrapAnsi from 'wrap-ansi';
import { paragraphs } from '../comments/parts.ts';
import { accountOf, type Change, titleOf, withoutIssueLink } from '../comments/pull-request.ts';
import { NO_THREAD, ownerOf, type Run } from '../run/run.ts';
import { clipEnd } from '../text/clip.ts';
import { defusePlain } from '../text/defuse.ts';
import { plainText } from '../text/plain.ts';
import { visibleText } from '../text/visible.ts';

const WIDTH = 72;
const MAX_ACCOUNT_CHARACTERS = 4000;
/** Tools read trailers anywhere in a message, so text from the builder that looks like one must be altered. */
const TRAILER = /\b([a-z-]{1,30}-by|on-behalf-of|skip-checks)[ :]{0,20}:/gi;

/** Each value has the form `NAME <ADDRESS>`. */
export interface Trailers {
  coAuthor?: string;
  signer?: string;
}

const trailerLines = ({ coAuthor, signer }: Trailers): string =>
  [coAuthor && `Co-authored-by: ${coAuthor}`, signer && `Signed-off-by: ${signer}`].filter(Boolean).join('\n');

const SCAFFOLDING = /^\s*(?:#{1,6} |[-*+] \[[ xX]\]|[-=_]{3,}\s*$|\*\*[^*]+\*\*:?\s*$)/;
const CONTINUATION = /^\s*(?:[-*+] |\d+[.)] |```|~~~)/;

/**
 * Returns a summary's first paragraph, with a list or code that follows it. The rest, and whatever comes from a
 * template, is for the pull request's reviewers and not for the history.
 */
function openingOf(summary: string, templates: string[]): string {
  const fromTemplates = new Set(templates.flatMap((template) => template.split('\n').map((line) => line.trim())));
  const isOwn = (line: string): boolean => !SCAFFOLDING.test(line) && !fromTemplates.has(line.trim());
  const blocks = visibleText(summary).split(/\n\s*\n/);
  const own = blocks.map((block) => block.split('\n').filter(isOwn).join('\n'));
  const [first = '', ...later] = own.slice(Math.max(0, own.findIndex(Boolean)));
  const end = later.findIndex((block) => !CONTINUATION.test(block));
  return paragraphs(first, ...(end < 0 ? later : later.slice(0, end)));
}

function bodyOf(run: Pick<Run, 'issue'>, change: Change, templates: string[]): string {
  const opening = (summary = ''): string => openingOf(withoutIssueLink(summary, run.issue), templates);
  const [only, another] = change.builds;
  if (another) return accountOf({ ...change, summary: opening(change.summary) });
  return opening(only?.summary);
}

export function commitMessage(
  run: Pick<Run, 'repo' | 'issue' | 'origin'>,
  change: Change,
  trailers: Trailers,
  templates: string[] = [],
): string {
  const owner = ownerOf(run.repo.fullName);
  const rewrite = (text: string): string => defusePlain(text, owner).replace(TRAILER, '$1');
  const own = change.builds.length === 1 && change.builds[0]?.commit_message?.trim();
  const account = own
    ? wrapAnsi(rewrite(clipEnd(own, MAX_ACCOUNT_CHARACTERS)), WIDTH, { trim: false }).replace(/ +$/gm, '')
    : plainText(clipEnd(bodyOf(run, change, templates), MAX_ACCOUNT_CHARACTERS), WIDTH, rewrite);
  // Defuse the text again, because a closing keyword can end one block and its issue number begin the next.
  return paragraphs(
    titleOf(run, change),
    defusePlain(account, owner),
    run.issue === NO_THREAD ? `Made by the automation ${run.origin.automation}.` : `Requested in #${run.issue}.`,
    trailerLines(trailers),
  );
}

export function unfinishedCommitMessage({ issue }: Pick<Run, 'issue'>, trailers: Trailers): string {
  const warning = 'The run stopped early, so these files may be incomplete or broken.';
  return paragraphs(`Unfinished work on #${issue}`, warning, trailerLines(trailers));
}
