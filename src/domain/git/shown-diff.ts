import { parsePatch } from 'diff';
import type { ShownDiff } from '../run/artifacts.ts';
import { withoutInvisibles } from '../text/visible.ts';
import { filesOf } from './changes.ts';

export const MAX_SHOWN_DIFF_CHARACTERS = 60_000;
const MAX_NAMED_FILES = 300;

function pathOf(file: string): string {
  const header = file.slice(0, file.indexOf('\n'));
  return header.match(/ "?b\/(.*?)"?$/)?.[1] ?? header;
}

/** Cuts a diff to `limit` by whole files. The largest go first, since they are most often generated. */
export function shownDiff(patch: string, limit = MAX_SHOWN_DIFF_CHARACTERS): ShownDiff {
  const files = filesOf(patch);
  const kept = new Set<string>();
  let room = limit;
  for (const file of files.toSorted((one, other) => one.length - other.length)) {
    room -= file.length;
    if (room >= 0) kept.add(file);
  }
  const omitted = files.filter((file) => !kept.has(file)).map(pathOf);
  const more = omitted.length > MAX_NAMED_FILES ? [`and ${omitted.length - MAX_NAMED_FILES} more`] : [];
  return {
    text: withoutInvisibles(files.filter((file) => kept.has(file)).join('')),
    omitted: [...omitted.slice(0, MAX_NAMED_FILES), ...more],
  };
}

/** Returns true if the diff shows this line of a file's new version. GitHub allows review comments only on those. */
export function showsLine(patch: string, path: string, line: number): boolean {
  const file = filesOf(patch).find((each) => each.slice(0, each.indexOf('\n')).endsWith(` b/${path}`));
  const start = file?.search(/^@@ /m) ?? -1;
  if (!file || start < 0) return false;
  const hunks = parsePatch(file.slice(start))[0]?.hunks ?? [];
  return hunks.some(({ newStart, newLines }) => line >= newStart && line < newStart + newLines);
}
