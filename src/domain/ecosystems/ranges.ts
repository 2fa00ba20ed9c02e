import semver from 'semver';

const MAX_LENGTH = 100;
const ANY = /^(\*|x|latest|stable|oldstable|current|node|system|default|lts|lts\/\*|lts\/-\d|lts-latest)$/;

/** Turns one comparison into npm's notation. Settings accept pip's and RubyGems' operators for any tool. */
function comparison(operator: string, version: string): string {
  const parts = version.replace(/(\.[x*])+$/, '').split('.');
  const short = parts.slice(0, 3).join('.');
  // Exclusions are dropped: npm has no operator for them, and they usually name releases that are long obsolete.
  if (operator === '!=') return '';
  if (operator === '==' || operator === '===') return short;
  if (operator === '~=' || operator === '~>') return parts.length > 2 ? `~${short}` : `^${short}`;
  return `${operator}${short}`;
}

const COMPARISON = /(===?|!=|~=|~>|[<>]=?|[~^=])?\s*v?(\d+(?:\.(?:\d+|[x*]))*)(?:-?(?:a|b|rc|dev|p)\d*|t)?/g;

/**
 * Turns a version as people write it into an npm range, after `normalize` has rewritten a tool's own notation.
 * Returns undefined if the text names no released version, such as `nightly` or `pypy3.10`.
 */
export function readRange(written = '', normalize = (text: string): string => text): string | undefined {
  const trimmed = written.trim();
  if (trimmed.length > MAX_LENGTH) return undefined;
  const text = normalize(trimmed.toLowerCase());
  if (ANY.test(text)) return '*';
  const range = text
    .replace(
      COMPARISON,
      (_, operator: string | undefined, version: string) => ` ${comparison(operator ?? '', version)} `,
    )
    .replace(/\|+/g, ' || ')
    .replace(/[,\s]+/g, ' ')
    .trim();
  if (!range) return /\d/.test(text) ? '*' : undefined;
  const isPlain = /^[\d\s.<>=^~|-]+$/.test(range) && range.split('||').every((part) => /\d/.test(part));
  return isPlain && semver.validRange(range) !== null ? range : undefined;
}

/** Returns the range of versions that both ranges allow, or undefined if there are none. */
export function narrowed(first: string, second: string): string | undefined {
  if (semver.subset(first, second)) return first;
  if (semver.subset(second, first)) return second;
  const alternatives = (range: string): string[] => new semver.Range(range).set.map((set) => set.join(' '));
  const shared = alternatives(first).flatMap((one) =>
    alternatives(second).flatMap((other) => (semver.intersects(one, other) ? [`${one} ${other}`] : [])),
  );
  return shared.join(' || ').replaceAll('-0', '') || undefined;
}
