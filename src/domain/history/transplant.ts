// Puts a test that was added to a file into another version of that file.
import { diffArrays } from 'diff';
import { SourceFile } from '../evidence/declarations.ts';

const DIFF_TIMEOUT_MS = 2000;

interface Edit {
  /** Its place among the lines of the file without the test. */
  at: number;
  removed: string[];
  added: string[];
}

function editsBetween(before: string[], after: string[]): Edit[] {
  const edits: Edit[] = [];
  let at = 0;
  let open: Edit | undefined;
  for (const { added, removed, value } of diffArrays(before, after, { timeout: DIFF_TIMEOUT_MS }) ?? []) {
    if (!added && !removed) open = undefined;
    else {
      open ??= edits[edits.push({ at, removed: [], added: [] }) - 1];
      open?.[added ? 'added' : 'removed'].push(...value);
    }
    if (!added) at += value.length;
  }
  return edits;
}

/** Returns where a line is, if the file has it exactly once. */
function onlyPlaceOf(lines: string[], line: string): number | undefined {
  const at = lines.indexOf(line);
  return line.trim() && at >= 0 && at === lines.lastIndexOf(line) ? at : undefined;
}

/** An import or a table's row goes after the nearest line above it that the other version has too. */
function withEdit(lines: string[], before: string[], { at, removed, added }: Edit): string[] {
  const replaced = removed.map((line) => onlyPlaceOf(lines, line)).filter((place) => place !== undefined);
  const above = before
    .slice(0, at)
    .map((line) => onlyPlaceOf(lines, line))
    .findLast((place) => place !== undefined);
  const place = replaced[0] ?? (above ?? -1) + 1;
  const kept = (from: number, to: number): string[] =>
    lines.slice(from, to).filter((_, index) => !replaced.includes(from + index));
  return [...kept(0, place), ...added, ...kept(place, lines.length)];
}

/** Returns `other` with what `after` adds to `before`. */
export function transplant(before: string, after: string, other: string): string {
  const [old, now] = [new SourceFile(before), new SourceFile(after)];
  const declared = now.declarations;
  const added = declared.filter(({ title }) => old.textOf(title) === undefined);
  const outermost = added.filter(
    (each) => !added.some((outer) => outer !== each && outer.start <= each.start && outer.end >= each.end),
  );
  const afterLines = after.split('\n');
  const rest = afterLines.filter((_, at) => !outermost.some(({ start, end }) => at >= start && at < end));

  const beforeLines = before.split('\n');
  let lines = other.split('\n');
  for (const edit of editsBetween(beforeLines, rest))
    if (edit.added.some((line) => line.trim())) lines = withEdit(lines, beforeLines, edit);
  // A namesake's result would be taken for the test's own, and in Python the later of the two hides the other.
  const namesakes = new SourceFile(lines.join('\n')).declarations.filter((each) =>
    outermost.some(({ title, indent }) => title === each.title && indent === each.indent),
  );
  lines = lines.filter((_, at) => !namesakes.some(({ start, end }) => at >= start && at < end));
  // A whole test goes after the nearest one above it that the other version has too, or else after any at its depth.
  for (const { start, end, indent } of outermost) {
    const peers = new SourceFile(lines.join('\n')).declarations.filter((each) => each.indent === indent);
    const above = declared
      .filter((each) => each.end <= start)
      .map(({ title }) => peers.find((each) => each.title === title));
    const place = (above.findLast(Boolean) ?? peers.at(-1))?.end ?? lines.length;
    lines.splice(place, 0, '', ...afterLines.slice(start, end));
  }
  return lines.join('\n');
}

/** Whether `other` has every line that `after` adds to `before`, whatever their indentation. */
export function hasAdditions(before: string, after: string, other: string): boolean {
  const trimmed = (text: string): string[] =>
    text
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  const lines = `\n${trimmed(other).join('\n')}\n`;
  return editsBetween(trimmed(before), trimmed(after)).every(
    ({ added }) => !added.length || lines.includes(`\n${added.join('\n')}\n`),
  );
}
