import { parse, RANGE_PATTERN } from '@renovatebot/pep440';

const SPECIFIER = new RegExp(`(?<!~)${RANGE_PATTERN}`, 'g');

/** Reduces each PEP 440 specifier to its release. Poetry's `^3.9` and npm's ranges are left as they are. */
export const fromPep440 = (text: string): string =>
  text.replace(/^cpython[-@]?(?=\d)/, '').replace(SPECIFIER, (specifier, ...captures) => {
    const { operator, version } = captures.at(-1) as Record<string, string | undefined>;
    const release = parse(version)?.release;
    if (!release) return specifier;
    // To pip, `>3.8` allows 3.8.1. To npm it starts at 3.9.
    const patch = operator === '>' && release.length === 2 ? '.0' : '';
    return `${operator}${release.join('.')}${patch}`;
  });
