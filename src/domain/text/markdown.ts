import MarkdownIt from 'markdown-it';

/** A stretch of Markdown source. What lies between spans is prose. */
export interface Span {
  /** `unseen` is a comment, declaration or the like; `definition` is a link's. */
  kind: 'code' | 'code_block' | 'unseen' | 'tag' | 'definition';
  start: number;
  end: number;
}

export interface Outline {
  spans: Span[];
  /** For each line, whether it lies in a quotation. */
  quoted: boolean[];
  /** Fenced code, by the offset of its opening marks. */
  fences: { start: number; marks: string; isLeftOpen: boolean }[];
}

/** Each quotation is scanned ahead for lines that continue it without a `>`. Unbounded, that is quadratic. */
const MAX_LAZY_LINES = 20;

function blockParser(html: boolean): InstanceType<typeof MarkdownIt> {
  const parser = new MarkdownIt({ html });
  parser.core.ruler.enableOnly(['block']);
  // markdown-it tries tables first. On GitHub a table grows out of a paragraph, so a comment or a fence wins.
  const [table] = new MarkdownIt('zero').enable('table').block.ruler.getRules('');
  if (table) parser.disable('table').block.ruler.before('lheading', 'late_table', table, { alt: ['paragraph'] });
  parser.block.ruler.push(
    'end_of_long_quote',
    (state, line, _end, silent) => silent && line - state.line > MAX_LAZY_LINES,
    {
      alt: ['blockquote'],
    },
  );
  return parser;
}

const PARSERS = { withHtml: blockParser(true), plain: blockParser(false) };

const TAG = /<\/?[a-z][a-z0-9-]*(?:\s+[a-z_:][\w.:-]*(?:\s*=\s*(?:[^\s"'=<>`]+|'[^']*'|"[^"]*"))?)*\s*\/?>/iy;
/** A browser takes far more for a tag than Markdown does, and in an HTML block the browser decides. */
const LOOSE_TAG = /<\/?[a-z](?:[^>"']|"[^"]*"|'[^']*'|["'])*(?:>|$)/iy;
const INLINE_MARK = /\\[\s\S]|`+|<|\](?=\()/g;
const TICK_IN_LINK = /\]\((?:[^()`"']|\([^()`]*\)|"[^"`]*"|'[^'`]*')*(?:\([^()`]*|"[^"`]*|'[^'`]*)?`/y;
const TICK_IN_AUTOLINK = /<[^\s<>`]*`[^\s<>]*>/y;
const UNSEEN: [opening: RegExp, closing: string][] = [
  [/<!--/y, '-->'],
  [/<!\[CDATA\[/y, ']]>'],
  [/<\?/y, '?>'],
  [/<![a-z]/iy, '>'],
];

function lengthAt(pattern: RegExp, text: string, index: number): number {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0].length ?? 0;
}

/** markdown-it gives no offsets inside a block, so code spans and HTML are found here, in one pass. */
function inlineSpans(text: string, mode: 'plain' | 'inline' | 'html'): Span[] {
  const spans: Span[] = [];
  const tickRuns = new Map<number, number[]>();
  for (const run of [...text.matchAll(/`+/g)].reverse()) {
    const starts = tickRuns.get(run[0].length) ?? [];
    starts.push(run.index);
    tickRuns.set(run[0].length, starts);
  }
  const neverClosed = new Set<string>();

  function codeAt(start: number, ticks: number): Span | undefined {
    const starts = tickRuns.get(ticks) ?? [];
    while ((starts.at(-1) ?? Infinity) <= start) starts.pop();
    const closing = starts.at(-1);
    return closing === undefined ? undefined : { kind: 'code', start, end: closing + ticks };
  }

  function htmlAt(start: number): Span | undefined {
    const closing = UNSEEN.find(([opening]) => lengthAt(opening, text, start))?.[1];
    if (!closing) {
      const length = lengthAt(mode === 'html' ? LOOSE_TAG : TAG, text, start);
      return length ? { kind: 'tag', start, end: start + length } : undefined;
    }
    const found = neverClosed.has(closing) ? -1 : text.indexOf(closing, start + 2);
    if (found >= 0) return { kind: 'unseen', start, end: found + closing.length };
    neverClosed.add(closing);
    return mode === 'html' ? { kind: 'unseen', start, end: Number.POSITIVE_INFINITY } : undefined;
  }

  const next = mode === 'html' ? /</g : new RegExp(INLINE_MARK);
  let canBeCode = true;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const { 0: mark, index } = match;
    // A backtick in a link's address opens no code if the link is real, and does if it is not. Prose is the safe guess.
    if (mark === ']') canBeCode &&= !lengthAt(TICK_IN_LINK, text, index);
    if (mark === '<') canBeCode &&= !lengthAt(TICK_IN_AUTOLINK, text, index);
    const span =
      mark === '<'
        ? mode !== 'plain' && htmlAt(index)
        : mark.startsWith('`') && canBeCode && codeAt(index, mark.length);
    if (!span) continue;
    spans.push(span);
    next.lastIndex = span.end;
  }
  return spans;
}

/**
 * Finds what in `text` is not plain prose, in time that grows with its length. Lines must end in `\n`.
 * With `html` off, the text is read as it will render once each `<` outside code is escaped.
 */
export function outline(text: string, { html }: { html: boolean }): Outline {
  const lineStarts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
  const offsetOf = (line: number): number => lineStarts[line] ?? text.length;
  const result: Outline = { spans: [], quoted: lineStarts.map(() => false), fences: [] };
  const inline = html ? 'inline' : 'plain';
  let covered = 0;
  let columns = 0;

  function scan(start: number, end: number, mode: 'plain' | 'inline' | 'html'): void {
    for (const span of inlineSpans(text.slice(start, end), mode)) {
      // A comment that an HTML block leaves open hides the rest of the page.
      result.spans.push({ kind: span.kind, start: start + span.start, end: Math.min(start + span.end, text.length) });
    }
  }

  /** A bar ends a cell even inside a code span, and cells beyond the header's do not show. */
  function scanRow(start: number, end: number): void {
    const cells = text
      .slice(start, end)
      .trimEnd()
      .split(/(?<!\\)\|/);
    const hasOpeningBar = /^[\s>]*$/.test(cells[0] ?? '');
    let position = start;
    for (const [index, cell] of cells.entries()) {
      const isExtra = html && columns > 0 && index - Number(hasOpeningBar) >= columns;
      if (isExtra) result.spans.push({ kind: 'unseen', start: position, end: position + cell.length });
      else scan(position, position + cell.length, inline);
      position += cell.length + 1;
    }
  }

  for (const token of (html ? PARSERS.withHtml : PARSERS.plain).parse(text, {})) {
    if (token.type === 'table_open') columns = 0;
    if (token.type === 'th_open') columns++;
    if (!token.map || result.spans.at(-1)?.end === text.length) continue;
    const [firstLine, endLine] = token.map;
    const start = offsetOf(firstLine);
    const end = offsetOf(endLine);
    if (token.type === 'blockquote_open' && !result.quoted[firstLine]) result.quoted.fill(true, firstLine, endLine);
    if (token.nesting !== 0 && token.type !== 'tr_open') continue;
    covered = end;
    if (token.type === 'fence') {
      const contentLines = token.content.split('\n').length - (/(^|\n)$/.test(token.content) ? 1 : 0);
      const isLeftOpen = token.level === 0 && endLine - firstLine - contentLines < 2;
      result.fences.push({ start: text.indexOf(token.markup, start), marks: token.markup, isLeftOpen });
    }
    if (token.type === 'fence' || token.type === 'code_block') result.spans.push({ kind: 'code_block', start, end });
    else if (token.type === 'reference_definition') result.spans.push({ kind: 'definition', start, end });
    else if (token.type === 'tr_open') scanRow(start, end);
    else scan(start, end, token.type === 'html_block' ? 'html' : inline);
  }
  // Past its nesting limit the parser gives up on the rest. Comments and tags still hide text there.
  if (html) scan(Math.max(covered, result.spans.at(-1)?.end ?? 0), text.length, 'html');
  return result;
}

/** Rebuilds `text`, passing each span, and the prose between spans, through `rewrite`. */
export function rewriteSpans(
  text: string,
  spans: Span[],
  rewrite: (part: string, kind: Span['kind'] | 'prose', start: number) => string,
): string {
  const parts: string[] = [];
  let position = 0;
  for (const { kind, start, end } of spans) {
    parts.push(rewrite(text.slice(position, start), 'prose', position), rewrite(text.slice(start, end), kind, start));
    position = end;
  }
  return parts.join('') + rewrite(text.slice(position), 'prose', position);
}
