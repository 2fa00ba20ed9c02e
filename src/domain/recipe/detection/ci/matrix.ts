import semver from 'semver';
import { LIMITS } from '../limits.ts';
import { isTable, listOf, type Table, tableOf, unique } from '../values.ts';

const UNSTABLE =
  /nightly|beta|alpha|canary|\brc|\drc|\bdev\b|\bea\b|\bnext\b|\bhead\b|\btip\b|\bmain\b|master|\bpre|pypy|graal|jruby|truffle|\dt\b|lowest|minim|msrv|valgrind|sanitiz/i;
const OTHER_PLATFORM = /windows|macos|\bmac\b|darwin|\barm|aarch64|i686|\bx86\b|wasm|musl/i;

const isSame = (one: unknown, other: unknown): boolean => JSON.stringify(one) === JSON.stringify(other);

/** Expands a matrix into its cells, by GitHub's rules for `exclude` and `include`. */
function cellsOf(matrix: Table): Table[] {
  const { include, exclude, ...axes } = matrix;
  let cells: Table[] = Object.keys(axes).length ? [{}] : [];
  for (const [key, values] of Object.entries(axes)) {
    const choices = listOf(values).slice(0, LIMITS.matrixCells);
    if (choices.length)
      cells = cells.flatMap((cell) => choices.map((value) => ({ ...cell, [key]: value }))).slice(0, LIMITS.matrixCells);
  }
  const entries = (list: unknown): Table[] => listOf(list).filter(isTable).slice(0, LIMITS.matrixCells);
  cells = cells.filter(
    (cell) => !entries(exclude).some((entry) => Object.keys(entry).every((key) => isSame(cell[key], entry[key]))),
  );
  const added: Table[] = [];
  for (const entry of entries(include)) {
    const extended = cells.filter((cell) =>
      Object.keys(entry).every((key) => !(key in axes) || isSame(cell[key], entry[key])),
    );
    for (const cell of extended) Object.assign(cell, entry);
    if (!extended.length) added.push(entry);
  }
  return [...cells, ...added];
}

/** Ranks an axis's versions. Of three or more, the second newest wins: the newest often lacks prebuilt packages. */
function rankedVersions(key: string, values: string[]): string[] {
  const version = (value: string): semver.SemVer => semver.coerce(value) ?? new semver.SemVer('0.0.0');
  const isShortLived = (value: string): boolean => /node/i.test(key) && version(value).major % 2 === 1;
  const releases = unique(values)
    .filter((value) => /^v?\d[\d.x]*$/.test(value) && !isShortLived(value))
    .sort((one, other) => version(other).compare(version(one)));
  const ranked =
    releases.length > 2 ? [...releases.slice(1, 2), ...releases.slice(0, 1), ...releases.slice(2)] : releases;
  return [...values.filter((value) => /^(stable|lts\/\*)$/.test(value)).slice(0, 1), ...ranked];
}

/** Keeps the cells that may run other commands: one for each version, and one for each combination of other values. */
export function distinctCells(cells: Table[]): Table[] {
  const seen = new Set<string>();
  const isVersion = ([, value]: [string, unknown]): boolean => /^"?v?\d[\d.x]*"?$/.test(JSON.stringify(value) ?? '');
  return cells.filter((cell) => {
    const entries = Object.entries(cell);
    const { size } = seen;
    for (const trait of [entries.filter((entry) => !isVersion(entry)), ...entries.filter(isVersion)])
      seen.add(JSON.stringify(trait));
    return seen.size > size;
  });
}

/** The matrix's cells, with a stable and recent one on Linux first. Without a matrix there is one empty cell. */
export function rankedCells(matrix: unknown): Table[] {
  const cells = cellsOf(tableOf(matrix));
  const text = (value: unknown): string => (typeof value === 'object' ? '' : String(value ?? ''));
  const rankings = unique(cells.flatMap(Object.keys)).map((key) => ({
    key,
    versions: rankedVersions(
      key,
      cells.map((cell) => text(cell[key])),
    ),
  }));
  const cost = (cell: Table): number => {
    const ranks = rankings.map(({ key, versions }) =>
      versions.includes(text(cell[key])) ? versions.indexOf(text(cell[key])) : versions.length,
    );
    const isUnstable = UNSTABLE.test(JSON.stringify(Object.values(cell))) || cell.experimental === true;
    return (
      Number(OTHER_PLATFORM.test(JSON.stringify(Object.values(cell)))) * 10_000 +
      Number(isUnstable) * 1000 +
      ranks.reduce((sum, rank) => sum + rank, 0)
    );
  };
  const costs = new Map(cells.map((cell) => [cell, cost(cell)]));
  return cells.length ? cells.sort((one, other) => (costs.get(one) ?? 0) - (costs.get(other) ?? 0)) : [{}];
}
