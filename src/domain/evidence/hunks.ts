// Blocks of changed lines, and how to revert one.
import { fromEcosystems, sourceFilesOf } from '../ecosystems/index.ts';

/** `count` lines from line `start`, as in a diff's hunk header. A count of 0 means the position after that line. */
export interface LineRange {
  start: number;
  count: number;
}

export interface Hunk {
  before: LineRange;
  after: LineRange;
}

export function hunksOf(diff: string): Hunk[] {
  const headers = diff.matchAll(/(?:^|\n)@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/g);
  return [...headers].map(([, oldStart, oldCount = '1', newStart, newCount = '1']) => ({
    before: { start: Number(oldStart), count: Number(oldCount) },
    after: { start: Number(newStart), count: Number(newCount) },
  }));
}

/** Splits a text into lines, each with its line ending. */
export const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

const indexOf = ({ start, count }: LineRange): number => (count ? start - 1 : start);
export const linesIn = <Line>(lines: Line[], range: LineRange): Line[] =>
  lines.slice(indexOf(range), indexOf(range) + range.count);

/** Returns the text after the change with these hunks reverted. */
export function reverted(before: string, after: string, hunks: Hunk[]): string {
  const old = linesOf(before);
  let lines = linesOf(after);
  for (const hunk of hunks.toSorted((one, other) => indexOf(other.after) - indexOf(one.after))) {
    const at = indexOf(hunk.after);
    lines = [...lines.slice(0, at), ...linesIn(old, hunk.before), ...lines.slice(at + hunk.after.count)];
  }
  return lines.join('');
}

/** Formats a range as `PATH:LINES`. A deletion is given as the line before it. */
export function placeOf(path: string, { start, count }: LineRange): string {
  return `${path}:${count > 1 ? `${start}-${start + count - 1}` : Math.max(1, start)}`;
}

export const STRING = /(?<!\\)"(?:\\[\s\S]|[^"\\\n])*"|(?<!\\)'(?:\\[\s\S]|[^'\\\n])*'/.source;

/** Each pattern matches a string, in its first group, or a comment. A string may hold what looks like a comment. */
const COMMENT_PATTERNS = {
  '//': new RegExp(`(${STRING}|\`[^\`]*\`|//go:.*)|//.*|/\\*[\\s\\S]*?(?:\\*/|$(?![\\s\\S]))`, 'g'),
  // Three quotes begin a docstring at the start of the file, or at the start of the line after a colon.
  '"""': new RegExp(
    `(?<=^|:\\r?\\n[ \\t]{0,80})r?"""[\\s\\S]*?"""|("""[\\s\\S]*?"""|'''[\\s\\S]*?'''|${STRING})|#.*`,
    'g',
  ),
  '#': new RegExp(`(${STRING}|^#!.*)|(?<=^|\\s)#.*`, 'g'),
  '--': new RegExp(`(${STRING})|--.*`, 'g'),
  '<!--': /()<!--[\s\S]*?(?:-->|$)/g,
};

const COMMENT_STYLES: { style: keyof typeof COMMENT_PATTERNS; files?: RegExp }[] = [
  ...fromEcosystems((ecosystem) => ecosystem.comments && { files: sourceFilesOf(ecosystem), ...ecosystem.comments }),
  { style: '//', files: /\.(swift|dart|cs|zig|s?css)$/ },
  { style: '#', files: /\.(sh|bash|pl|exs?|r|toml|ya?ml|cfg|cmake)$|(^|\/)(Dockerfile|CMakeLists\.txt)$/ },
  { style: '--', files: /\.(sql|lua|hs)$/ },
  { style: '<!--', files: /\.(html|xml)$/ },
];

/** The file's lines without their comments and trailing space. */
export function codeLinesOf(path: string, text: string): string[] {
  const style = COMMENT_STYLES.find(({ files }) => files?.test(path))?.style;
  const code = style
    ? text.replace(COMMENT_PATTERNS[style], (whole, string?: string) => string || whole.replace(/[^\n]+/g, ' '))
    : text;
  return linesOf(code).map((line) => line.trimEnd());
}
