/** Roughly, anything but a letter or digit in any script. It must agree with the SQL function `words_of`. */
const SEPARATORS = /[^0-9A-Za-z\u00c0-\u1fff\u3040-\ud7ff]+/;
const MAX_WORD_CHARACTERS = 100;

/** A database with no locale folds only ASCII case, so other words are searched in lower, upper and title case. */
function spellingsOf(word: string): string[] {
  const lower = word.toLowerCase();
  const spellings = [word, lower, word.toUpperCase(), lower.charAt(0).toUpperCase() + lower.slice(1)];
  return [...new Set(spellings.map((each) => each.replace(/[A-Z]/g, (letter) => letter.toLowerCase())))];
}

/**
 * Returns the Postgres `tsquery` that matches every word of `text` as a prefix, and every number exactly. If `text`
 * has no words, the query is empty and matches nothing.
 */
export function searchQueryOf(text: string): string {
  const words = text.split(SEPARATORS).filter(Boolean);
  const termOf = (word: string): string => (/^\d+$/.test(word) ? `'${word}'` : `'${word}':*`);
  return words
    .map((word) => `(${spellingsOf(word.slice(0, MAX_WORD_CHARACTERS)).map(termOf).join(' | ')})`)
    .join(' & ');
}

/** Returns the first and the last UUID that start with `prefix`, or undefined if none can. */
export function idRangeOf(prefix: string): [first: string, last: string] | undefined {
  const digits = prefix.replaceAll('-', '');
  return /^[0-9a-f]{1,32}$/i.test(digits) ? [digits.padEnd(32, '0'), digits.padEnd(32, 'f')] : undefined;
}
