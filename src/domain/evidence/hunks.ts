// The parts of a change that a test could notice, and how to take one of them back.
import { isTestFile } from '../project/test-files.ts';

/** As a diff without context has it: `count` lines from line `start`, or with none, the place after that line. */
export interface LineRange {
  start: number;
  count: number;
}

export interface Hunk {
  before: LineRange;
  after: LineRange;
}

const PROSE =
  /\.(md|mdx|markdown|rst|adoc|rdoc|txt)$|(^|\/)(docs?|\.github|\.changeset)\/|(^|\/)(readme|change(log|s)|history|news|licen[sc]e|copying|authors|notice|\.gitignore)$/i;
/** These end like prose, and are not. */
const BUILD_FILE = /(^|\/)(CMakeLists|[\w-]*requirements[\w.-]*)\.txt$/;
const LOCK_FILE = /(^|\/)([\w-]+\.lock|[\w-]+-lock\.(json|yaml)|npm-shrinkwrap\.json|go\.sum)$/;

export const isWorthReverting = (path: string): boolean =>
  !isTestFile(path) && !LOCK_FILE.test(path) && (BUILD_FILE.test(path) || !PROSE.test(path));

export function hunksOf(diff: string): Hunk[] {
  const headers = diff.matchAll(/(?:^|\n)@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/g);
  return [...headers].map(([, oldStart, oldCount = '1', newStart, newCount = '1']) => ({
    before: { start: Number(oldStart), count: Number(oldCount) },
    after: { start: Number(newStart), count: Number(newCount) },
  }));
}

/** Each with its line ending. */
export const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

const indexOf = ({ start, count }: LineRange): number => (count ? start - 1 : start);
const linesIn = <Line>(lines: Line[], range: LineRange): Line[] =>
  lines.slice(indexOf(range), indexOf(range) + range.count);

/** The lines after the change, with this one hunk as it was before. */
export function reverted(before: string[], after: string[], hunk: Hunk): string {
  const at = indexOf(hunk.after);
  return [after.slice(0, at), linesIn(before, hunk.before), after.slice(at + hunk.after.count)].flat().join('');
}

/** `PATH:LINES`. Lines that were only removed are named by the line before them. */
export function placeOf(path: string, { start, count }: LineRange): string {
  return `${path}:${count > 1 ? `${start}-${start + count - 1}` : Math.max(1, start)}`;
}

/** Each pattern matches a string, in its first group, or a comment. A string may hold what looks like a comment. */
const STRING = /"(?:\\[\s\S]|[^"\\\n])*"|'(?:\\[\s\S]|[^'\\\n])*'/.source;
const COMMENT_STYLES = [
  {
    files: /\.([cm]?[jt]sx?|go|rs|java|kts?|scala|groovy|gradle|swift|dart|cs|php|zig|s?css|c|cc|cpp|cxx|h|hpp)$/,
    pattern: new RegExp(`(${STRING}|\`[^\`]*\`|//go:.*)|//.*|/\\*[\\s\\S]*?(?:\\*/|$(?![\\s\\S]))`, 'g'),
  },
  {
    // Three quotes that open a line after a colon, or the file, begin a docstring.
    files: /\.pyi?$/,
    pattern: new RegExp(
      `(?<=^|:\\r?\\n[ \\t]{0,80})r?"""[\\s\\S]*?"""|("""[\\s\\S]*?"""|'''[\\s\\S]*?'''|${STRING})|#.*`,
      'g',
    ),
  },
  {
    files: /\.(sh|bash|rb|pl|exs?|r|toml|ya?ml|cfg|cmake|mk)$|(^|\/)(Makefile|Dockerfile|CMakeLists\.txt)$/,
    pattern: new RegExp(`(${STRING}|^#!.*)|(?<=^|\\s)#.*`, 'g'),
  },
  { files: /\.(sql|lua|hs)$/, pattern: new RegExp(`(${STRING})|--.*`, 'g') },
  { files: /\.(html|xml)$/, pattern: /()<!--[\s\S]*?(?:-->|$)/g },
];

/** The file's lines without their comments and trailing space. */
export function codeLinesOf(path: string, text: string): string[] {
  const style = COMMENT_STYLES.find(({ files }) => files.test(path));
  const code = style
    ? text.replace(style.pattern, (whole, string?: string) => string || whole.replace(/[^\n]+/g, ' '))
    : text;
  return linesOf(code).map((line) => line.trimEnd());
}

/** Takes the results of `codeLinesOf`. False for a hunk that changes only comments and blank lines. */
export function changesCode(before: string[], after: string[], hunk: Hunk): boolean {
  const codeIn = (lines: string[], range: LineRange): string => linesIn(lines, range).filter(Boolean).join('\n');
  return codeIn(before, hunk.before) !== codeIn(after, hunk.after);
}
