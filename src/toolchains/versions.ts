import semver, { type SemVer } from 'semver';

export interface Versioned {
  version: string;
}

/** Matches released versions only. A version of this shape is also safe in a folder's name and in a request to conda-forge. */
export const RELEASE = /^\d{1,9}(\.\d{1,9}){0,3}$/;

const MAX_RANGE_LENGTH = 200;

const parsed = (version: string): SemVer => semver.coerce(version, { loose: true }) ?? new semver.SemVer('0.0.0');

/** Returns the lowest version in a range, or undefined if the range is invalid or no version can satisfy it. */
export function lowestIn(range: string): SemVer | undefined {
  const isRange = range.length <= MAX_RANGE_LENGTH && semver.validRange(range) !== null;
  return (isRange && semver.minVersion(range)) || undefined;
}

export const within = <Item extends Versioned>(range: string, items: readonly Item[]): Item[] =>
  items.filter(({ version }) => semver.satisfies(parsed(version), range));

const newestFirst = <Item extends Versioned>(items: readonly Item[]): Item[] =>
  items.toSorted((one, other) => parsed(other.version).compare(parsed(one.version)));

/**
 * Sorts by distance from the target: the same minor version, then the same major version, then the rest. Within each
 * group, newer versions come before older ones, and a minor version's latest patch comes first.
 */
export function nearestFirst<Item extends Versioned>(target: SemVer, items: readonly Item[]): Item[] {
  const ranks = (item: Item): number[] => {
    const { major, minor } = parsed(item.version);
    const steps = major === target.major ? minor - target.minor : major - target.major;
    return [Number(major !== target.major), Number(steps < 0), Math.abs(steps)];
  };
  return newestFirst(items).sort((one, other) => {
    const others = ranks(other);
    return (
      ranks(one)
        .map((rank, index) => rank - (others[index] ?? 0))
        .find(Boolean) ?? 0
    );
  });
}

/** The order in which to fetch versions that all satisfy a range. */
export function usualFirst<Item extends Versioned>(usual: string | undefined, items: readonly Item[]): Item[] {
  if (!usual) return newestFirst(items);
  return [...new Set([...newestFirst(within(usual, items)), ...nearestFirst(parsed(usual), items)])];
}
