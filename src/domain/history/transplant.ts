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

const trimmedLines = (text: string): string[] =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

function hasAddedLines(before: string, after: string, other: string): boolean {
  const lines = `\n${trimmedLines(other).join('\n')}\n`;
  return editsBetween(trimmedLines(before), trimmedLines(after)).every(
    ({ added }) => !added.length || lines.includes(`\n${added.join('\n')}\n`),
  );
}

/** Returns the titles of the new and edited declarations that `other` does not have as they are in `after`. */
function missingFrom(before: string, after: string, other: string): string[] {
  const [old, now, own] = [new SourceFile(before), new SourceFile(after), new SourceFile(other)];
  return now.titles.filter((title) => {
    const [was, is, has] = [old.textOf(title) ?? '', now.textOf(title) ?? '', own.textOf(title) ?? ''];
    if (was === is) return false;
    // A test that only gained lines, such as rows of a table, may differ in its other lines.
    const hasLost = editsBetween(trimmedLines(was), trimmedLines(is)).some(({ removed }) => removed.length);
    return hasLost ? trimmedLines(has).join() !== trimmedLines(is).join() : !hasAddedLines(was, is, has);
  });
}

/** Whether `other` has what `after` adds to `before`, each line in its own test, whatever their indentation. */
export const hasAdditions = (before: string, after: string, other: string): boolean =>
  hasAddedLines(before, after, other) && !missingFrom(before, after, other).length;

type Declarations = SourceFile['declarations'];

const without = (text: string, declarations: Declarations): string[] =>
  text.split('\n').filter((_, at) => !declarations.some(({ start, end }) => at >= start && at < end));

/** Moves the declarations with these titles whole, and every other edit line by line. */
function withDeclarations(before: string, after: string, other: string, titles: string[]): string {
  const file = new SourceFile(after);
  const declared = file.declarations;
  const named = declared.filter(({ title }) => titles.includes(title));
  const oldLines = new Set(before.split('\n'));
  // A suite or a condition that was added around a test moves with it.
  function withWrapper(inner: Declarations[number]): Declarations[number] {
    const block = file.blockAround(inner.start);
    return block && !oldLines.has(block.opener) ? withWrapper({ ...inner, ...block }) : inner;
  }
  const blocks = [...new Map(named.map(withWrapper).map((block) => [block.start, block])).values()];
  const moved = blocks.filter(
    (each) => !blocks.some((outer) => outer !== each && outer.start <= each.start && outer.end >= each.end),
  );
  // A namesake's result would be taken for the test's own, and in Python the later of the two hides the other.
  const withoutNamesakes = (text: string): string[] =>
    without(
      text,
      new SourceFile(text).declarations.filter((each) =>
        named.some(({ title, indent }) => title === each.title && indent === each.indent),
      ),
    );
  const beforeLines = withoutNamesakes(before);
  let lines = withoutNamesakes(other);
  for (const edit of editsBetween(beforeLines, without(after, moved)))
    if (edit.added.some((line) => line.trim())) lines = withEdit(lines, beforeLines, edit);
  // A whole test goes after the nearest one above it that the other version has too, or else after any at its depth.
  for (const { start, end, indent } of moved) {
    const peers = new SourceFile(lines.join('\n')).declarations.filter((each) => each.indent === indent);
    const above = declared
      .filter((each) => each.end <= start)
      .map(({ title }) => peers.find((each) => each.title === title));
    const place = (above.findLast(Boolean) ?? peers.at(-1))?.end ?? lines.length;
    lines.splice(place, 0, '', ...after.split('\n').slice(start, end));
  }
  return lines.join('\n');
}

/** Returns `other` with what `after` adds to `before`. An edited test is moved whole if its lines find no place. */
export function transplant(before: string, after: string, other: string): string {
  const old = new SourceFile(before);
  const added = new SourceFile(after).titles.filter((title) => old.textOf(title) === undefined);
  const byLines = withDeclarations(before, after, other, added);
  const missing = missingFrom(before, after, byLines);
  return missing.length ? withDeclarations(before, after, other, [...added, ...missing]) : byLines;
}
