import { parsePatch } from 'diff';
import picomatch from 'picomatch';
import type { ShownDiff } from '../run/artifacts.ts';
import { withoutInvisibles } from '../text/visible.ts';
import { filesOf } from './changes.ts';

export const MAX_SHOWN_DIFF_CHARACTERS = 60_000;
const MAX_NAMED_FILES = 300;

function pathOf(file: string): string {
  const header = file.slice(0, file.indexOf('\n'));
  return header.match(/ "?b\/(.*?)"?$/)?.[1] ?? header;
}

const GENERATED_PATH =
  /(^|\/)(dist|vendor|node_modules|_*generated_*|__snapshots__)\/|(\.lock|-lock\.(json|yaml)|go\.sum|\.min\.\w+|\.map|\.snap|\.pb\.\w+|_pb2\w*\.pyi?|[._]gen(erated)?\.\w+)$/;
/** The notice at the top of a generated file, in a hunk that starts at its first line. */
const GENERATED_NOTICE = /^@@ \S+ \+1[, ].*\n(.*\n){0,5}?[+ ].*(@generated|generated .*do not (edit|modify))/im;

/** Returns a test for the paths that a `.gitattributes` marks as generated. */
export function markedGenerated(attributes: string): (path: string) => boolean {
  const globs = [...attributes.matchAll(/^([^\s#]\S{0,200}) .*(?<![-!])linguist-generated(=true)?(\s|$)/gm)].map(
    ([, glob = '']) => picomatch(glob.includes('/') ? glob.replace(/^\//, '') : `**/${glob}`, { dot: true }),
  );
  return (path) => globs.some((matches) => matches(path));
}

/** Puts generated files last, and cuts the diff to `limit` by whole files: the generated first, and then the largest. */
export function shownDiff(
  patch: string,
  limit = MAX_SHOWN_DIFF_CHARACTERS,
  isMarked?: (path: string) => boolean,
): ShownDiff {
  const all = filesOf(patch);
  const generated = new Set(
    all.filter(
      (file) =>
        GENERATED_PATH.test(pathOf(file)) || isMarked?.(pathOf(file)) || GENERATED_NOTICE.test(file.slice(0, 2000)),
    ),
  );
  const byKind = (one: string, other: string): number => Number(generated.has(one)) - Number(generated.has(other));
  const files = all.toSorted(byKind);
  const kept = new Set<string>();
  let room = limit;
  for (const file of all.toSorted((one, other) => byKind(one, other) || one.length - other.length)) {
    if (file.length > room) continue;
    room -= file.length;
    kept.add(file);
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
