import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { decodeText } from '../domain/text/decode.ts';
import { isVariable } from './variables.ts';

const MAX_BYTES = 2 ** 20;

/** Matches one line, or several if a quoted value spans them. Dotenv gives no line numbers, so it reads one at a time. */
const ENTRY =
  /(?:[^\S\n]*(?:export[^\S\n]+)?[\w.-]+(?:[^\S\n]*=|:[^\S\n])[^\S\n]*(?<quote>["'`])(?:\\\1|(?!\1)[\s\S])*\1[^\S\n]*(?:#.*)?|[^\n]*)(?:\n|$)/g;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const UNCLOSED_QUOTE = /^(["'`])(?![\s\S]*\1)/;

export interface Setting {
  name: string;
  value: string;
  line: number;
}

export interface EnvFile {
  /** In the file's order. A later setting overrides an earlier one of the same name. */
  settings: Setting[];
  warnings: string[];
}

/** Returns a warning if the value probably holds less or more than was meant. */
function warningAbout(name: string, written: string): string | undefined {
  if (UNCLOSED_QUOTE.test(written)) return 'the quote is never closed, so it is part of the value.';
  if (isVariable(name) && /^(?!["'`])[^#]*[^#\s]#/.test(written))
    return `the value of ${name} ends at the #, which starts a comment. Put the value in quotes.`;
  const inner = written.replace(/#.*/g, '').match(/(?<=^|[\s;,"'])\w+(?= ?=)/g);
  const swallowed = inner?.find(isVariable);
  return swallowed && `${swallowed} is not set, because it is inside this value. Put it on a line of its own.`;
}

/** Dotenv silently skips a line that it cannot read. Here that is an error, since the line may set a limit. */
export function parseEnvFile(text: string, file: string): EnvFile {
  const found: EnvFile = { settings: [], warnings: [] };
  let nextLine = 1;
  for (const { 0: entry, groups } of text.matchAll(ENTRY)) {
    const line = nextLine;
    nextLine += entry.split('\n').length - 1;
    if (BLANK_OR_COMMENT.test(entry)) continue;
    // Messages never quote the line, since it may hold a secret.
    const place = `${file}, line ${line}`;
    if (entry.replace(/\s#.*/, '').includes('\ufffd'))
      throw new StartupError(`${place}: this is not valid UTF-8. Save the file as UTF-8.`);
    const [setting, another] = Object.entries(parse(entry));
    if (!setting || another)
      throw new StartupError(`${place}: expected NAME=VALUE or a # comment. Put a multi-line value in double quotes.`);
    const [name, value] = setting;
    const written = entry.replace(/^[^=:]*[=:]\s*/, '');
    if (!groups?.quote && /^(["'`]).*\1/.test(written))
      throw new StartupError(`${place}: there is text after the closing quote. Put the whole value in the quotes.`);
    if (UNCLOSED_QUOTE.test(written) && /\S#/.test(written))
      throw new StartupError(`${place}: the quote is never closed, so the value would end at its #. Close the quote.`);
    const warning = warningAbout(name, written);
    if (warning) found.warnings.push(`${place}: ${warning}`);
    // Dotenv turns `\r` into a carriage return, but a password may contain those two characters.
    found.settings.push({ name, value: value.replaceAll('\r', '\\r'), line });
  }
  return found;
}

/** Returns undefined if the file does not exist or is a folder, which is usually a Python environment. */
export function readEnvFile(file: string): EnvFile | undefined {
  let text: string;
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats || stats.isDirectory()) return undefined;
    if (stats.size > MAX_BYTES) throw new Error('it is over 1 MB');
    text = decodeText(readFileSync(file));
  } catch (cause) {
    throw new StartupError(`${file} cannot be read (${messageOf(cause)}). Fix that, or start in another folder.`, {
      cause,
    });
  }
  return parseEnvFile(text, file);
}
