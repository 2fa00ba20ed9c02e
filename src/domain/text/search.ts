/** Roughly, anything but a letter or digit in any script. It must agree with the SQL function `words_of`. */
const SEPARATORS = /[^0-9A-Za-z\u00c0-\u1fff\u3040-\ud7ff]+/;
/** Scripts with no spaces between their words. `words_of` stores such a text from each of its characters on. */
const UNSPACED = /[\u0e00-\u0eff\u3040-\ud7ff]/;
const MAX_WORD_CHARACTERS = { spaced: 100, unspaced: 20 };

/** A database with no locale folds only ASCII case, so other words are searched in lower, upper and title case. */
export function spellingsOf(word: string): string[] {
  const lower = word.toLowerCase();
  const spellings = [word, lower, word.toUpperCase(), lower.charAt(0).toUpperCase() + lower.slice(1)];
  return [...new Set(spellings.map((each) => each.replace(/[A-Z]/g, (letter) => letter.toLowerCase())))];
}

function wordQueryOf(word: string): string {
  if (/^\d+$/.test(word)) return `('${word}' | '#${word}')`;
  const kept = word.slice(0, MAX_WORD_CHARACTERS[UNSPACED.test(word) ? 'unspaced' : 'spaced']);
  const prefixes = spellingsOf(kept).map((spelling) => `'${spelling}':*`);
  return `(${prefixes.join(' | ')})`;
}

function termQueryOf(term: string): string {
  const [, before = '', number] = term.match(/^(.*)#(\d+)$/) ?? [];
  if (number) return [termQueryOf(before), `'#${number}'`].filter(Boolean).join(' & ');
  const [, at, login] = term.toLowerCase().match(/^(@?)([\w-]+)(?:\[bot\])?$/) ?? [];
  const words = at ? '' : term.split(SEPARATORS).filter(Boolean).map(wordQueryOf).join(' & ');
  return login ? `(${[`'@${login}'`, words].filter(Boolean).join(' | ')})` : words;
}

/**
 * Returns the Postgres `tsquery` that matches every word of `text` as a prefix, and every number, `#number` and login
 * exactly. If `text` has no words, the query is empty and matches nothing.
 */
export const searchQueryOf = (text: string): string => text.split(/\s+/).map(termQueryOf).filter(Boolean).join(' & ');

/** Reads a pasted address as a search: that of a run's page, or of a repository or one of its threads on GitHub. */
export function readAddress(text: string): { repo?: string; search?: string } | undefined {
  if (!/^https?:\/\/\S+$/i.test(text) || !URL.canParse(text)) return undefined;
  const [, first, second, kind = '', number = ''] = new URL(text).pathname.split('/');
  if (!first || !second) return undefined;
  if (first === 'runs' && idRangeOf(second)) return { search: second };
  const isThread = /^(issues|pull)$/.test(kind) && /^\d+$/.test(number);
  return { repo: `${first}/${second}`, search: isThread ? `#${number}` : undefined };
}

/** Returns the first and the last UUID that start with `prefix`, or undefined if none can. */
export function idRangeOf(prefix: string): [first: string, last: string] | undefined {
  const digits = prefix.replaceAll('-', '');
  return /^[0-9a-f]{1,32}$/i.test(digits) ? [digits.padEnd(32, '0'), digits.padEnd(32, 'f')] : undefined;
}

const folded = (text: string): string => text.normalize().toLowerCase();

export const holdsText = (texts: string[], wanted: string): boolean =>
  texts.some((text) => folded(text).includes(folded(wanted)));
