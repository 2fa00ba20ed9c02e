import { toUnixLines } from './decode.ts';
import { outline, rewriteSpans } from './markdown.ts';

/** Zero-width, bidirectional, tag and control characters, and variation selectors. */
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\ufff9-\ufffb]|[^\P{Cc}\n\t]/gu;
const CHARACTER_REFERENCE = /&#(?:x([0-9a-f]{1,6})|(\d{1,7}));/gi;
const ADDRESS_ATTRIBUTE = /\s(?:href|src)\s*=\s*(?:"[^"\s]*"|'[^'\s]*')/i;
const LINK_TITLE =
  /(\]\(\s*(?:<[^<>\n]*>|(?:[^\s()]|\([^\s()]*\))*))\s+(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\((?:\\.|[^()\\])*\))\s*\)/g;
const DEFINITION = /^([^[]*)\[([^\]]*)\]:\s*(\S*)/;

export function withoutInvisibles(text: string): string {
  return toUnixLines(text).replace(INVISIBLE, '');
}

function withoutInvisibleReferences(prose: string): string {
  return prose.replace(CHARACTER_REFERENCE, (reference, hex?: string, decimal?: string) => {
    const code = hex ? Number.parseInt(hex, 16) : Number(decimal);
    return code <= 0x10ffff && withoutInvisibles(String.fromCodePoint(code)) === '' ? '' : reference;
  });
}

function bareTag(tag: string): string {
  return `${tag.match(/^<\/?[a-z0-9-]*/i)?.[0]}${tag.match(ADDRESS_ATTRIBUTE)?.[0] ?? ''}>`;
}

/** Returns the range of each image's alt text and each link's title. In `prose`, code and HTML must be blanked. */
export function unseenInLinks(prose: string): [number, number][] {
  const ranges: [number, number][] = [];
  const open: { start: number; isImage: boolean }[] = [];
  for (const { 0: mark, index } of prose.matchAll(/\\[\s\S]|!?\[|\]|\n[ \t]*\n/g)) {
    if (mark.startsWith('\n')) open.length = 0;
    if (mark === '[' || mark === '![') open.push({ start: index + mark.length, isImage: mark === '![' });
    const closed = mark === ']' ? open.pop() : undefined;
    if (closed?.isImage && /[([]/.test(prose.charAt(index + 1))) ranges.push([closed.start, index]);
  }
  for (const { 0: link, 1: kept = '', index } of prose.matchAll(LINK_TITLE)) {
    ranges.push([index + kept.length, index + link.length - 1]);
  }
  return ranges;
}

/** Passes each range of `text` through `replace`. The ranges may overlap, and come in any order. */
export function replaceRanges(text: string, ranges: [number, number][], replace: (part: string) => string): string {
  let result = '';
  let position = 0;
  for (const [start, end] of ranges.toSorted(([a], [b]) => a - b)) {
    const from = Math.max(start, position);
    result += text.slice(position, from) + replace(text.slice(from, Math.max(from, end)));
    position = Math.max(position, end);
  }
  return result + text.slice(position);
}

/** Removes whatever a reader of the rendered Markdown cannot see. The result is Markdown, with its code unchanged. */
export function visibleText(markdown: string): string {
  // Invisible characters are removed last, since removing them first could change how the rest parses.
  const text = toUnixLines(markdown);
  const labels = new Set([...text.matchAll(/\[([^[\]]+)\](?!:)/g)].map(([, label = '']) => label.toLowerCase()));
  const { spans, fences } = outline(text, { html: true });
  const blanked = rewriteSpans(text, spans, (part, kind) => (kind === 'prose' ? part : 'x'.repeat(part.length)));
  const ranges = unseenInLinks(blanked);
  for (const { start } of fences) {
    // Only the first word after a fence's marks has an effect, and the rest does not show.
    const [line = '', kept = ''] = text.slice(start).match(/^([`~]+[ \t]*[\w+#.-]{0,30}).*/) ?? [];
    ranges.push([start + kept.length, start + line.length]);
  }

  // The ranges are filled with zero-width spaces, which are removed last, so that the spans' offsets stay valid.
  const trimmed = replaceRanges(text, ranges, (part) => '\u200b'.repeat(part.length));
  const shown = rewriteSpans(trimmed, spans, (part, kind) => {
    if (kind === 'prose') return withoutInvisibleReferences(part);
    if (kind === 'code' || kind === 'code_block') return part;
    if (kind === 'tag') return bareTag(part);
    const [, prefix, label = '', address = ''] = (kind === 'definition' && part.match(DEFINITION)) || [];
    return labels.has(label.toLowerCase()) && /^https?:/.test(address) ? `${prefix}[${label}]: ${address}\n` : '';
  });
  return withoutInvisibles(shown).trim();
}
