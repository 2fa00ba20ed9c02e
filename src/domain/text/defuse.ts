import { clipEnd, clipMiddle, oneLine } from './clip.ts';
import { outline, rewriteSpans } from './markdown.ts';
import { withoutInvisibles } from './visible.ts';

const CLOSING_KEYWORD =
  /((?<![a-z])(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)[*_~]{0,3}:?[*_~]{0,3})\s{0,100}(?=[*_~[<\\]{0,4}(?:(?:[\w.-]{1,100}\/[\w.-]{1,100})?#\d|gh-\d|https?:\/\/\S{1,300}\/(?:issues|pull)\/\d))/gi;
const SKIP_CI = /\[(?=(?:skip (?:ci|actions)|(?:ci|actions) skip|no ci)\])/gi;
const ZERO_WIDTH_SPACE = '\u200b';

/** GitHub closes an issue only when its reference follows the keyword directly. */
const withoutClosing = (text: string): string => text.replace(CLOSING_KEYWORD, '$1 issue ');
const withoutPings = (text: string): string => text.replace(/(?<![a-z0-9])@(?=\\?[\w&-])/gi, `@${ZERO_WIDTH_SPACE}`);

/**
 * Makes another's Markdown safe to post under Pullhand's name: it pings nobody, closes nothing, loads no image,
 * holds no HTML (and so no forged marker), and cannot swallow what follows it.
 */
export function defuse(markdown: string, limit: number): string {
  const text = clipEnd(withoutClosing(withoutInvisibles(markdown)).trim(), limit);
  const { spans, fences } = outline(text, { html: false });
  const defused = rewriteSpans(text, spans, (part, kind) => {
    // Within a span of several lines, a tag that opens a line would end the span and begin an HTML block.
    if (kind === 'code_block' || (kind === 'code' && !part.includes('\n'))) return part;
    const escaped = part.replace(/&(?=#|commat;|num;)/g, '&amp;').replace(/</g, '&lt;');
    return withoutPings(escaped).replace(/!\[/g, `!${ZERO_WIDTH_SPACE}[`);
  });
  // Escapes lengthen the text, so a clip that was enough before them may not be now.
  if (defused.length > limit * 1.2) return defuse(text, Math.floor((text.length * limit) / defused.length));
  const last = fences.at(-1);
  return last?.isLeftOpen ? `${defused}\n${last.marks}` : defused;
}

/**
 * Does what `defuse` does, for one line within a list or a sentence, where a stray backtick could pair with one of
 * Pullhand's.
 */
export function defuseLine(markdown: string, limit: number): string {
  const line = oneLine(markdown, limit).replace(/`{3,}|~{3,}/g, '');
  const { spans } = outline(line, { html: false });
  return defuse(
    rewriteSpans(line, spans, (part, kind) => (kind === 'code' ? part : part.replaceAll('`', "'"))),
    limit,
  );
}

/** Does what `defuse` does, for text that is not Markdown: a title or a commit message. */
export function defusePlain(text: string): string {
  return withoutPings(withoutClosing(withoutInvisibles(text))).replace(SKIP_CI, `[${ZERO_WIDTH_SPACE}`);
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
  // A code fence must be longer than any run of backticks inside, and is written twice.
  const shortRuns = text.trimEnd().replace(/`{20}(?=`)/g, `$&${ZERO_WIDTH_SPACE}`);
  const shown = clipMiddle(withoutClosing(shortRuns), limit);
  return `${ticksAround(shown, 3)}${language}\n${shown}\n${ticksAround(shown, 3)}`;
}
