import { clipMiddle, oneLine } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';

/** Comments that release 0.1.0 stored have none of the optional fields. */
export interface ReviewComment {
  id: number;
  /** The id of the first comment in the review thread, which may be this comment. */
  threadId: number;
  body: string;
  path: string;
  /** The last line commented on, or null for a comment on the whole file. */
  line: number | null;
  startLine?: number;
  /** The line number refers to the base's version of the file. */
  isOnBase?: boolean;
  /** A later commit has changed the lines, so their numbers are those of the commit that was reviewed. */
  isOutdated?: boolean;
  /** The diff up to the last line commented on. */
  hunk?: string;
}

const MAX_CODE_CHARACTERS = 3000;

export function placeOfComment(
  { threadId, path, line, startLine, isOnBase, isOutdated }: ReviewComment,
  isResolved = false,
): string {
  const range = line ? `:${startLine && startLine < line ? `${startLine}-` : ''}${line}` : ' as a whole';
  const notes = [
    isResolved && 'resolved: leave it alone unless the request points to it',
    isOnBase && 'as the base has it, not the pull request',
    isOutdated && 'outdated: a later commit has changed these lines, so look for them by their text',
  ].filter(Boolean);
  const place = `Review thread ${threadId}, on ${oneLine(withoutInvisibles(path), 300)}${range}`;
  return notes.length ? `${place} (${notes.join('; ')})` : place;
}

/** Returns true if a review's text begins with a line comment, which means that the review has no body. */
export const opensWithPlace = (text: string): boolean => /^Review thread \d+, on /.test(text);

/** Returns the diff lines that a comment refers to. They come from the pull request, not from the commenter. */
export function linesMeantBy({ hunk, line, startLine, isOnBase }: ReviewComment): string | undefined {
  if (!hunk || !line) return undefined;
  const rows = withoutInvisibles(hunk).split('\n').slice(1);
  const otherSide = isOnBase ? '+' : '-';
  let wanted = Math.max(1, line - (startLine ?? line) + 1);
  let first = rows.length;
  while (first > 0 && wanted > 0) {
    first--;
    if (rows[first] && ![otherSide, '\\'].includes(rows[first]?.charAt(0) ?? '')) wanted--;
  }
  return clipMiddle(rows.slice(first).join('\n').trimEnd(), MAX_CODE_CHARACTERS) || undefined;
}
