import MarkdownIt from 'markdown-it';

/** A range of Markdown source. The text between spans is prose. */
export interface Span {
  /** `unseen` is an HTML comment or anything else that is not rendered. `definition` is a link reference definition. */
  kind: 'code' | 'code_block' | 'unseen' | 'tag' | 'definition';
  start: number;
  end: number;
}

export interface Outline {
  spans: Span[];
  /** For each line, whether it is in a block quote. */
  quoted: boolean[];
  /** Fenced code, by the offset of its opening marks. */
  fences: { start: number; marks: string; isLeftOpen: boolean }[];
}

/** The parser looks ahead for lines that continue a block quote without a `>`. Without a limit, that is quadratic. */
const MAX_LAZY_LINES = 20;

type Parser = InstanceType<typeof MarkdownIt>;

function createParser(html: boolean): Parser {
  const parser = new MarkdownIt({ html });
  parser.core.ruler.enableOnly(['block']);
  parser.inline.ruler.enableOnly(['text', 'escape', 'backticks', 'html_inline']);
  // markdown-it tries tables first. GitHub tries them last, so a comment or a fence takes priority.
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

const PARSERS = { withHtml: createParser(true), plain: createParser(false) };

const TICK_IN_LINK = /\]\((?:[^()`"']|\([^()`]*\)|"[^"`]*"|'[^'`]*')*(?:\([^()`]*|"[^"`]*|'[^'`]*)?`/y;
const TICK_IN_AUTOLINK = /<[^\s<>`]*`[^\s<>]*>/y;
/** In an HTML block the browser decides what is a comment or a tag, and it accepts far more than Markdown does. */
const HTML_IN_BLOCK =
  /<(?:!(?=--)[\s\S]*?-->|!\[CDATA\[[\s\S]*?\]\]>|\?[\s\S]*?\?>|![a-z][^>]*>|(?<unclosed>!--|!\[CDATA\[|\?|![a-z])[\s\S]*|\/?[a-z](?:[^>"']|"[^"]*"|'[^']*'|["'])*(?:>|$))/gi;
const CLOSINGS = Object.entries({ '<!--': '-->', '<![CDATA[': ']]>', '<?': '?>' });

const kindOfHtml = (html: string): Span['kind'] => (/^<[!?]/.test(html) ? 'unseen' : 'tag');

function matchesAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}

/** markdown-it's inline tokens have no offsets, so this steps its tokenizer and notes where each step starts and ends. */
function inlineSpans(text: string, parser: Parser): Span[] {
  const spans: Span[] = [];
  const state = new parser.inline.State(text, parser, {}, []);
  const closings = CLOSINGS.map(([opening, closing]) => ({ opening, last: text.lastIndexOf(closing) }));
  let canBeCode = true;
  while (state.pos < text.length) {
    const start = state.pos;
    // A backtick in a link's address opens code only if the link is invalid. Treating what follows as prose is safer.
    if (matchesAt(TICK_IN_LINK, text, start) || matchesAt(TICK_IN_AUTOLINK, text, start)) canBeCode = false;
    // After an unclosed `<?`, markdown-it would miss every later comment, though GitHub still hides them.
    const isUnclosed = closings.some(({ opening, last }) => last < start + 2 && text.startsWith(opening, start));
    if (isUnclosed || (text[start] === '`' && !canBeCode)) state.pos++;
    else parser.inline.skipToken(state);
    const token = text.slice(start, state.pos);
    if (/^`+[^`]/.test(token)) spans.push({ kind: 'code', start, end: state.pos });
    else if (/^<./.test(token)) spans.push({ kind: kindOfHtml(token), start, end: state.pos });
  }
  return spans;
}

/** A comment that an HTML block leaves open hides the rest of the page, so its span has no end. */
function htmlBlockSpans(text: string): Span[] {
  return [...text.matchAll(HTML_IN_BLOCK)].map(({ 0: html, index, groups }) => ({
    kind: kindOfHtml(html),
    start: index,
    end: groups?.unclosed ? Number.POSITIVE_INFINITY : index + html.length,
  }));
}

/**
 * Finds the parts of `text` that are not prose, in linear time. Lines must end in `\n`.
 * With `html` off, the text is parsed as if every `<` outside code were escaped.
 */
export function outline(text: string, { html }: { html: boolean }): Outline {
  const lineStarts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
  const offsetOf = (line: number): number => lineStarts[line] ?? text.length;
  const result: Outline = { spans: [], quoted: lineStarts.map(() => false), fences: [] };
  const parser = html ? PARSERS.withHtml : PARSERS.plain;
  let covered = 0;
  let columns = 0;

  function scan(start: number, end: number, isHtmlBlock = false): void {
    const block = text.slice(start, end);
    for (const span of isHtmlBlock ? htmlBlockSpans(block) : inlineSpans(block, parser)) {
      result.spans.push({ kind: span.kind, start: start + span.start, end: Math.min(start + span.end, text.length) });
    }
  }

  /** A `|` ends a cell even inside a code span, and cells beyond the header's columns are not rendered. */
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
      else scan(position, position + cell.length);
      position += cell.length + 1;
    }
  }

  for (const token of parser.parse(text, {})) {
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
    else scan(start, end, token.type === 'html_block');
  }
  // Past its nesting limit the parser gives up on the rest. Comments and tags still hide text there.
  if (html) scan(Math.max(covered, result.spans.at(-1)?.end ?? 0), text.length, true);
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
