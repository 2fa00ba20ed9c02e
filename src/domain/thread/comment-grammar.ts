import type { RunOptions } from '../run/options.ts';
import { toUnixLines } from '../text/decode.ts';
import { codeSpan } from '../text/defuse.ts';
import { withoutMailTrailer } from '../text/mail.ts';
import { outline, rewriteSpans } from '../text/markdown.ts';
import { replaceRanges, unseenInLinks, visibleText } from '../text/visible.ts';
import { type CommandName, commandAt, OPTIONS } from './commands.ts';

/** GitHub's own limit is 65,536 characters, or four times as many bytes. Longer text is cut off. */
export const MAX_COMMENT_LENGTH = 262_144;

export interface ParsedComment {
  mentionsUs: boolean;
  /** The comment opens by mentioning someone else, so it is not an answer to Pullhand. */
  addressesOther: boolean;
  command?: CommandName;
  options: RunOptions;
  /** An error message for the commenter, if an option is invalid. */
  problem?: string;
  /** The writer's new text: without quotations, mail trailers, hidden text, options or an opening mention. */
  text: string;
  /** The same text without the command and its mention. It is set only if there is a command. */
  argument?: string;
}

/** The mask replaces each character that is not prose with one of these two, so that offsets match the text. */
const LITERAL = '\ue000';
const GONE = ' ';
const LITERAL_TAG = /^<(\/?)(?:code|pre|tt|kbd|samp|blockquote)\b/i;
const ADDRESS = /(?:https?:\/\/|www\.|mailto:)[^\s)\]]+/gi;
const OPTION = new RegExp(
  `(?<=^|\\s)(?:--|[—–])(${Object.keys(OPTIONS).join('|')})(?![\\w-])(?:[ \\t]*=[ \\t]*|[ \\t]+)?(\\S*)`,
  'gi',
);

const blank = (part: string, filler: string): string => part.replace(/[^\n]/g, filler);

/** The text with everything but prose blanked. */
function proseMask(text: string): { mask: string; quoted: boolean[] } {
  const { spans, quoted } = outline(text, { html: true });
  let depth = 0;
  const mask = rewriteSpans(text, spans, (part, kind) => {
    const tag = kind === 'tag' && part.match(LITERAL_TAG);
    if (tag) depth = Math.max(0, depth + (tag[1] ? -1 : 1));
    if (kind === 'prose' && depth === 0) return part.replace(ADDRESS, (address) => blank(address, LITERAL));
    return blank(part, kind === 'prose' || kind.startsWith('code') ? LITERAL : GONE);
  });
  return { mask: replaceRanges(mask, unseenInLinks(mask), (part) => blank(part, GONE)), quoted };
}

function mentionPattern(slug: string): RegExp {
  const handle = slug.replace(/[^\w-]/g, '\\$&');
  return new RegExp(
    `(?<![\\p{Script=Latin}\\d/\\\\=+@\`]|\\w[._-])@${handle}(?:\\[bot\\])?(?![a-z\\d]|[-_./@][a-z\\d])`,
    'iu',
  );
}

function takeOptions(
  line: string,
  mask: string,
  command: CommandName | undefined,
): Pick<ParsedComment, 'options' | 'problem'> & { line: string; mask: string } {
  const taken: ReturnType<typeof takeOptions> = { options: {}, line: '', mask: '' };
  let position = 0;
  for (const { 0: whole, 1: written = '', 2: masked = '', index } of mask.matchAll(OPTION)) {
    const name = written.toLowerCase();
    const end = index + whole.length;
    if ((OPTIONS[name]?.onlyWith ?? command) !== command) continue;
    const value = line.slice(end - masked.length, end).replace(/^["'`“‘]{1,3}|["'`”’]{0,3}[.,;!?]?$/g, '');
    const options = OPTIONS[name]?.read(value);
    if (!options)
      taken.problem ??= `\`--${name}\` takes ${OPTIONS[name]?.expects}${value && `, not ${codeSpan(value)}`}.`;
    taken.options = {
      ...taken.options,
      ...options,
      ...(options?.ofPipeline && { ofPipeline: { ...taken.options.ofPipeline, ...options.ofPipeline } }),
    };
    taken.line += line.slice(position, index);
    taken.mask += mask.slice(position, index);
    position = end;
  }
  return { ...taken, line: taken.line + line.slice(position), mask: taken.mask + mask.slice(position) };
}

/** The comment's lines, and their masks, with quotations and mail trailers blanked. */
function newLines(body: string): { lines: string[]; masks: string[]; quoted: boolean[]; isMail: boolean } {
  const text = toUnixLines(body.slice(0, MAX_COMMENT_LENGTH)).replace(/^\ufeff/, '');
  const { mask, quoted } = proseMask(text);
  const allMasks = mask.split('\n');
  const own = withoutMailTrailer(text.split('\n'), (index) => /^\ue000+$/.test(allMasks[index] ?? ''));
  // Markdown folds a line right under a quotation into it. It renders as quoted, but its text is new.
  const lines = own.map((line, index) => (quoted[index] && /^[\s*+\-\d.)]*>/.test(line) ? '' : line));
  return {
    lines,
    masks: lines.map((line, index) => (line ? (allMasks[index] ?? '') : '')),
    quoted,
    isMail: own.join('\n') !== text,
  };
}

/** Returns a comment's text as context for an agent. It keeps a person's quotations and drops a mail client's. */
export function backgroundText(body: string): string {
  const { lines, isMail } = newLines(body);
  return visibleText(isMail ? lines.join('\n') : body.slice(0, MAX_COMMENT_LENGTH));
}

export function parseComment(body: string, slug: string): ParsedComment {
  const { lines, masks, quoted } = newLines(body);
  const mention = mentionPattern(slug);
  const at = masks.findIndex((line, index) => !quoted[index] && mention.test(line));
  const opening = masks.join('\n').trimStart();
  const newText = (kept: string[]): string => visibleText(kept.join('\n')).replace(/\n{3,}/g, '\n\n');
  if (at < 0) {
    const addressesOther = /^(?:(?:hi|hey|hello|cc|\/cc|ping|fyi)\b[\s,:]*)?[*_]*@[a-z\d]/i.test(opening);
    return { mentionsUs: false, addressesOther, options: {}, text: newText(lines) };
  }

  const written = commandAt(masks[at]?.split(mention)[1] ?? '')?.name;
  const { options, problem, ...withoutOptions } = takeOptions(lines[at] ?? '', masks[at] ?? '', written);
  const match = mention.exec(withoutOptions.mask);
  const end = match ? match.index + match[0].length : 0;
  const opensLine = withoutOptions.mask.slice(0, match?.index).trim() === '';
  const { line } = withoutOptions;
  const textWith = (mentionLine: string): string => newText(lines.with(at, mentionLine));
  const command = commandAt(withoutOptions.mask.slice(end));
  return {
    mentionsUs: true,
    addressesOther: false,
    command: command?.name,
    options,
    problem,
    text: textWith(opensLine ? line.slice(end).replace(/^[\s:,]+/, '') : line),
    argument:
      command && textWith(line.slice(0, match?.index).replace(/[*_]{1,3}$/, '') + line.slice(end + command.length)),
  };
}
