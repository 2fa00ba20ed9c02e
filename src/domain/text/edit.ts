import { distance } from 'fastest-levenshtein';
import { clipEnd } from './clip.ts';
import { lineAt, toUnixLines } from './decode.ts';
import { decodeExactly, detectEncoding, encodeExactly } from './source-encoding.ts';

export type EditOutcome = { bytes: Uint8Array; line: number; count: number } | { problem: string };

interface Span {
  start: number;
  end: number;
}

const LINE_END = /\r\n|\n|\r/;
/** Models confuse the characters in each group, so a loose match treats them all as the first. */
const LOOKALIKES = ["'‘’‚‛", '"“”„‟', '-‐‑‒–—―−', ' \u00a0\u2007\u2009\u202f'];
const PLAIN = new Map(LOOKALIKES.flatMap((group) => [...group].map((mark) => [mark, group.charAt(0)] as const)));
const TYPOGRAPHIC = new RegExp(`[${LOOKALIKES.map((group) => group.slice(1)).join('')}]`, 'g');
const NEAREST = { lines: 20, characters: 200, searched: 50_000 };

/** A text normalized for comparison, with the offset of each line in both the normalized and the original text. */
interface Compared {
  text: string;
  starts: { compared: number; original: number }[];
}

function loosened(line: string, isEnded: boolean): string {
  const plain = line.replace(TYPOGRAPHIC, (mark) => PLAIN.get(mark) ?? mark);
  return isEnded ? plain.trimEnd() : plain;
}

function toCompared(original: string, isLoose: boolean): Compared {
  const compared: Compared = { text: '', starts: [] };
  for (const { 1: line = '', 2: ending, index } of original.matchAll(/([^\r\n]*)(\r\n|\n|\r|$)/g)) {
    compared.starts.push({ compared: compared.text.length, original: index });
    compared.text += (isLoose ? loosened(line, Boolean(ending)) : line) + (ending ? '\n' : '');
    if (!ending) break;
  }
  return compared;
}

/** With `all`, finds every non-overlapping match. Otherwise finds up to two, which may overlap, to detect ambiguity. */
function findSpans(text: string, old: string, isLoose: boolean, all: boolean): Span[] {
  const { text: compared, starts } = toCompared(text, isLoose);
  const wanted = toCompared(old, isLoose).text;
  if (isLoose && !wanted.trim()) return [];
  const originalOffset = (offset: number, from: number): { offset: number; line: number } => {
    let line = from;
    while ((starts[line + 1]?.compared ?? Infinity) <= offset) line++;
    return { line, offset: offset + (starts[line]?.original ?? 0) - (starts[line]?.compared ?? 0) };
  };
  const spans: Span[] = [];
  let line = 0;
  let at = compared.indexOf(wanted);
  for (; at >= 0 && (all || spans.length < 2); at = compared.indexOf(wanted, at + (all ? wanted.length : 1))) {
    const start = originalOffset(at, line);
    line = start.line;
    spans.push({ start: start.offset, end: originalOffset(at + wanted.length, line).offset });
  }
  return spans;
}

/** Finds an `old` whose last line ends in spaces that the file's line lacks. The match must then end that line. */
function findAtLineEnd(text: string, old: string): Span[] {
  if (!/[ \t]$/.test(old)) return [];
  const isAtLineEnd = ({ end }: Span): boolean => /^[^\S\r\n]*(?:[\r\n]|$)/.test(text.slice(end));
  const lines = old.split(LINE_END);
  const last = lines.pop()?.trimEnd();
  return last ? findSpans(text, [...lines, last].join('\n'), true, true).filter(isAtLineEnd) : [];
}

/** Returns the file's lines around the one that is most like the longest line of `old`, with their numbers. */
function nearestLines(text: string, old: string): string | undefined {
  const lines = text.split(LINE_END, NEAREST.searched);
  const wanted = old.split(LINE_END, NEAREST.lines).map((line) => line.trim().slice(0, NEAREST.characters));
  const anchor = wanted.reduce((longest, line) => (line.length > longest.length ? line : longest));
  const differences = lines.map((line) =>
    line.includes(anchor) ? 0 : distance(line.trim().slice(0, NEAREST.characters), anchor),
  );
  const least = differences.reduce((one, other) => Math.min(one, other));
  if (!anchor || least > anchor.length / 2) return undefined;
  const first = Math.max(0, differences.indexOf(least) - wanted.indexOf(anchor) - 1);
  return lines
    .slice(first, first + wanted.length + 2)
    .map((line, index) => `${first + index + 1}\t${clipEnd(line, NEAREST.characters)}`)
    .join('\n');
}

function whyNotFound(text: string, old: string): string {
  const squeeze = (part: string): string => part.replace(/\s+/g, '');
  const reason =
    squeeze(old) && squeeze(text).includes(squeeze(old))
      ? '`old` matches only if white space is ignored. Copy its indentation exactly.'
      : '`old` is not in the file. Copy the text exactly, without the line numbers.';
  const nearest = nearestLines(text, old);
  return nearest
    ? `${reason} The nearest lines are:\n${nearest}`
    : `${reason} No line is similar, so read the file again.`;
}

/** After a loose match, lines that the edit leaves as they were keep the file's own spaces and punctuation. */
function keepingUnchanged(matched: string, old: string, replacement: string): string {
  const own = matched.split(LINE_END);
  const before = old.split(LINE_END);
  const after = replacement.split('\n');
  const first = after.findIndex((line, index) => line !== before[index]);
  const shift = before.length - after.length;
  const last = after.findLastIndex((line, index) => line !== before[index + shift]);
  return after
    .map((line, index) => {
      if (first < 0 || index < first) return own[index] ?? line;
      return index > last ? (own[index + shift] ?? line) : line;
    })
    .join('\n');
}

/**
 * Replaces the only occurrence of `old`, or every one with `all`. If there is no exact match, trailing space and
 * typographic punctuation are ignored. All other bytes are kept, and new lines use the matched line's ending.
 */
export function editText(bytes: Uint8Array, old: string, replacement: string, all = false): EditOutcome {
  const encoding = detectEncoding(bytes);
  const text = decodeExactly(bytes, encoding);
  const exact = findSpans(text, old, false, all);
  const loose = exact.length ? exact : findSpans(text, old, true, all);
  const spans = loose.length ? loose : findAtLineEnd(text, old);
  const [first, second] = spans;
  if (!first) return { problem: whyNotFound(text, old) };
  if (second && !all) {
    const lines = `${lineAt(text, first.start)} and ${lineAt(text, second.start)}`;
    return {
      problem: `\`old\` occurs more than once, first at lines ${lines}. Include enough surrounding text to make it unique, or set \`replace_all\`.`,
    };
  }
  if (encoding === 'latin1' && /[\u0100-\uffff]/.test(replacement)) {
    return { problem: 'The file is in a one-byte encoding that cannot hold `new`. Use escapes, or convert it first.' };
  }

  const written = toUnixLines(replacement);
  let edited = '';
  let position = 0;
  for (const { start, end } of spans) {
    const lines = exact.length ? written : keepingUnchanged(text.slice(start, end), old, written);
    const ending = lines.includes('\n') ? (text.slice(start).match(LINE_END) ?? text.match(LINE_END))?.[0] : undefined;
    edited += text.slice(position, start) + lines.replaceAll('\n', ending ?? '\n');
    position = end;
  }
  const result = encodeExactly(edited + text.slice(position), encoding);
  return { bytes: result, line: lineAt(text, first.start), count: spans.length };
}
