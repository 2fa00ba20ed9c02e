import { clipEnd, clipMiddle, oneLine } from './clip.ts';
import { outline, rewriteSpans } from './markdown.ts';
import { withoutInvisibles } from './visible.ts';

const CLOSING_KEYWORD =
  /((?<![a-z])(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)[*_~]{0,3}:?[*_~]{0,3})\s{0,100}(?=[*_~[<\\]{0,4}(?:(?:[\w.-]{1,100}\/[\w.-]{1,100})?#\d|gh-\d|https?:\/\/\S{1,300}\/(?:issues|pull)\/\d))/gi;
const SKIP_CI = /\[(skip (?:ci|actions)|(?:ci|actions) skip|no ci)\]/gi;
/** A scoped package's name, which is also how a team is mentioned. */
const PACKAGE = /(?<=^|[\s(*_"'[|,])@([\w-]{1,100})\/[\w-][\w./-]{0,200}(?<![./])(?:@[\w.^~-]{1,50}(?<!\.))?/g;
const PING = /(?<![a-z0-9])@(?=\\?[\w&-])/gi;
/** GitHub does not treat an `@` inside a URL, such as a package's page, as a mention. */
const BEFORE_IN_ADDRESS = /(?:^|[\s(])https?:\/\/[a-z0-9][a-z0-9-]*(?:\.[a-z0-9-]+)+\/(?:[a-z0-9.-]+\/)*$/i;
const ZERO_WIDTH_SPACE = '\u200b';

/** GitHub closes an issue only when its reference follows the keyword directly. */
const withoutClosing = (text: string): string => text.replace(CLOSING_KEYWORD, '$1 issue ');
const isInAddress = (text: string, index: number): boolean =>
  text[index - 1] === '/' && BEFORE_IN_ADDRESS.test(text.slice(Math.max(0, index - 200), index));
const withoutPings = (text: string): string =>
  text.replace(PING, (at, index: number) => (isInAddress(text, index) ? at : `@${ZERO_WIDTH_SPACE}`));

/** Puts package names in backticks. People copy them, so they must not get a zero-width space. */
function withPackagesAsCode(text: string): string {
  if (!text.includes('@')) return text;
  return rewriteSpans(text, outline(text, { html: false }).spans, (part, kind) =>
    kind === 'prose' && !part.includes('`') ? part.replace(PACKAGE, '`$&`') : part,
  );
}

/**
 * Makes untrusted Markdown safe to post under Pullhand's name. The result mentions nobody, closes no issue, loads no
 * image, has no HTML that could forge a marker, and leaves no code fence open.
 */
export function defuse(markdown: string, limit: number): string {
  const clipped = clipEnd(withoutClosing(withoutInvisibles(markdown)).trim(), limit);
  const text = withPackagesAsCode(clipped);
  const { spans, fences } = outline(text, { html: false });
  const defused = rewriteSpans(text, spans, (part, kind) => {
    // Within a span of several lines, a tag that opens a line would end the span and begin an HTML block.
    if (kind === 'code_block' || (kind === 'code' && !part.includes('\n'))) return part;
    const escaped = part.replace(/&(?=#|commat;|num;)/g, '&amp;').replace(/</g, '&lt;');
    return withoutPings(escaped).replace(/!\[/g, `!${ZERO_WIDTH_SPACE}[`);
  });
  // Escaping lengthens the text, so clip it again if it is now well over the limit.
  if (defused.length > limit * 1.2) return defuse(clipped, Math.floor((clipped.length * limit) / defused.length));
  const last = fences.at(-1);
  return last?.isLeftOpen ? `${defused}\n${last.marks}` : defused;
}

/**
 * Like `defuse`, for one line inside a list or a sentence. It replaces stray backticks, which could pair with
 * Pullhand's own.
 */
export function defuseLine(markdown: string, limit: number): string {
  const line = oneLine(markdown, limit).replace(/`{3,}|~{3,}/g, '');
  const { spans } = outline(line, { html: false });
  return defuse(
    rewriteSpans(line, spans, (part, kind) => (kind === 'code' ? part : part.replaceAll('`', "'"))),
    limit,
  );
}

/**
 * Like `defuse`, for a title or a commit message, but adds no invisible characters. A user's handle loses its `@`. A
 * package name keeps it, and goes in backticks if it could be read as a mention of one of `owner`'s teams.
 */
export function defusePlain(text: string, owner: string): string {
  const visible = withoutInvisibles(text);
  const spans = new Set([...visible.matchAll(/`[^`]+`/g)].map(({ index }) => index));
  const unpinged = visible.replace(
    /(?<![a-z0-9@])@+([\w-]{1,100})(\/[\w-][\w.-]{0,200}(?<!\.))?/gi,
    (whole, name: string, rest: string | undefined, index: number) => {
      if (spans.has(index - 1) || isInAddress(visible, index)) return whole;
      if (!rest) return name;
      if (name.toLowerCase() !== owner) return `@${name}${rest}`;
      return visible[index - 1] === '`' ? `${name}${rest}` : `\`@${name}${rest}\``;
    },
  );
  return withoutClosing(unpinged).replace(SKIP_CI, '($1)');
}

function ticksAround(text: string, least: number): string {
  const longest = [...text.matchAll(/`+/g)].reduce((most, [run]) => Math.max(most, run.length), 0);
  return '`'.repeat(Math.max(least, longest + 1));
}

export function codeSpan(text: string): string {
  const line = withoutClosing(oneLine(text, 300));
  const padding = line.includes('`') ? ' ' : '';
  return `${ticksAround(line, 1)}${padding}${line}${padding}${ticksAround(line, 1)}`;
}

export function codeBlock(text: string, limit: number, language = 'text'): string {
  // The fence must be longer than any run of backticks inside it, so break up long runs to keep it short.
  const shortRuns = text.trimEnd().replace(/`{20}(?=`)/g, `$&${ZERO_WIDTH_SPACE}`);
  const shown = clipMiddle(withoutClosing(shortRuns), limit);
  return `${ticksAround(shown, 3)}${language}\n${shown}\n${ticksAround(shown, 3)}`;
}
