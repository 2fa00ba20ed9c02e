import { paragraphs } from '../comments/parts.ts';
import { accountOf, type Change, titleOf } from '../comments/pull-request.ts';
import { NO_THREAD, ownerOf, type Run } from '../run/run.ts';
import { clipEnd } from '../text/clip.ts';
import { defusePlain } from '../text/defuse.ts';
import { plainText } from '../text/plain.ts';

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

export function commitMessage(run: Pick<Run, 'repo' | 'issue' | 'origin'>, change: Change, trailers: Trailers): string {
  const owner = ownerOf(run.repo.fullName);
  const rewrite = (text: string): string => defusePlain(text, owner).replace(TRAILER, '$1');
  const account = plainText(clipEnd(accountOf(change), MAX_ACCOUNT_CHARACTERS), WIDTH, rewrite);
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
