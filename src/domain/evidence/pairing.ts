// Matches each test on the change to its test on the base. Names are not enough: tests are moved or renamed, have
// random or dated names, and are renumbered when a row is inserted before them.
import { hasFailed, type TestResult } from '../reports/results.ts';
import { isWrittenIn, type Sources, sourceOf } from './declarations.ts';
import {
  failureOf,
  functionOf,
  ownPartOf,
  parentOf,
  titleOf,
  withoutFile,
  withoutNumbers,
  withoutRowNumbers,
  withoutVolatile,
} from './test-names.ts';

export interface BothSources {
  base: Sources;
  change: Sources;
}

export const NO_SOURCES: BothSources = { base: new Map(), change: new Map() };

export interface Pairing {
  /** The base's test for each test of the change that has one. */
  baseOf: Map<TestResult, TestResult>;
  /** The base's tests that the change does not have. */
  gone: TestResult[];
}

/** Tests with the same key are paired in their order. A test without a key is left for a later rule. */
type KeyOf = (test: TestResult, sources: Sources) => string | undefined | false;

/** Two functions count as a rename if they have this share of their words in common. */
const ALIKE = 0.85;
/** Finding renames compares every pair of functions, so their number is limited. */
const MAX_RENAMED = 300;

function grouped<Key>(
  tests: TestResult[],
  keyOf: (test: TestResult) => Key | undefined | false,
): Map<Key, TestResult[]> {
  const groups = new Map<Key, TestResult[]>();
  for (const test of tests) {
    const key = keyOf(test);
    if (key === undefined || key === false) continue;
    const group = groups.get(key);
    if (group) group.push(test);
    else groups.set(key, [test]);
  }
  return groups;
}

function likeness(one: string[], other: string[]): number {
  const left = new Map<string, number>();
  for (const word of one) left.set(word, (left.get(word) ?? 0) + 1);
  let shared = 0;
  for (const word of other) {
    const count = left.get(word) ?? 0;
    if (count > 0) shared++;
    left.set(word, count - 1);
  }
  return (2 * shared) / (one.length + other.length);
}

/** Returns each test function whose source is found, with the words of its body. */
function bodiesOf(tests: TestResult[], sources: Sources): { cases: TestResult[]; words: string[] }[] {
  const functions = [...grouped(tests, ({ name }) => functionOf(name)).values()].slice(0, MAX_RENAMED);
  return functions.flatMap((cases) => {
    const [first] = cases;
    const words = first && sourceOf(first, sources)?.replaceAll(titleOf(first.name), '').match(/\w+/g);
    return words ? [{ cases, words }] : [];
  });
}

/**
 * Returns the groups of numbered tests that differ between base and change, where a number may now mean another row.
 */
function renumbered(base: TestResult[], change: TestResult[], sources: BothSources): Set<string> {
  const failing = new Set(change.filter(hasFailed).map(({ name }) => withoutNumbers(name)));
  if (!failing.size || !base.some(hasFailed)) return new Set();
  const familyOf = ({ name }: TestResult): string | false => failing.has(withoutNumbers(name)) && withoutNumbers(name);
  const describe = (tests: TestResult[] = [], side: Sources): string =>
    [...tests.map(({ name }) => name).sort(), tests[0] && sourceOf(tests[0], side)].join('\n');
  const before = grouped(base, familyOf);
  const changed = [...grouped(change, familyOf)].filter(
    ([family, tests]) => describe(tests, sources.change) !== describe(before.get(family), sources.base),
  );
  return new Set(changed.map(([family]) => family));
}

function rulesFor(base: TestResult[], change: TestResult[], sources: BothSources): KeyOf[] {
  const shifted = renumbered(base, change, sources);
  const byFailure = (test: TestResult, name: string): string | false =>
    hasFailed(test) && failureOf(test) !== '' && `${name}\n${failureOf(test)}`;
  return [
    (test) => byFailure(test, test.name),
    (test) => hasFailed(test) && shifted.has(withoutNumbers(test.name)) && byFailure(test, withoutNumbers(test.name)),
    ({ name }) => name,
    ({ name }) => withoutRowNumbers(name),
    (test) => withoutVolatile(withoutFile(test)),
    ({ name, isListedOnlyOnFailure }) => !isListedOnlyOnFailure && withoutRowNumbers(ownPartOf(name)),
    // Pair any remaining cases of the same test function.
    ({ name }) => functionOf(name) !== name && functionOf(name),
  ];
}

export function pairTests(base: TestResult[], change: TestResult[], sources = NO_SOURCES): Pairing {
  const baseOf = new Map<TestResult, TestResult>();
  const taken = new Set<TestResult>();
  let gone = base;
  let added = change;

  function pairInOrder(before: TestResult[] = [], after: TestResult[]): void {
    for (const [at, test] of after.slice(0, before.length).entries()) {
      const earlier = before[at] as TestResult;
      baseOf.set(test, earlier);
      taken.add(earlier);
    }
  }

  function dropPaired(): void {
    gone = gone.filter((test) => !taken.has(test));
    added = added.filter((test) => !baseOf.has(test));
  }

  function pairBy(keyOf: KeyOf): void {
    if (!gone.length || !added.length) return;
    const before = grouped(gone, (test) => keyOf(test, sources.base));
    for (const [key, tests] of grouped(added, (test) => keyOf(test, sources.change)))
      pairInOrder(before.get(key), tests);
    dropPaired();
  }

  function pairRenamed(): void {
    const later = new Set(gone.length ? bodiesOf(added, sources.change) : []);
    for (const { cases, words } of later.size ? bodiesOf(gone, sources.base) : []) {
      const scored = [...later].map((body) => ({ body, score: likeness(words, body.words) }));
      const [best] = scored.sort((one, other) => other.score - one.score);
      if (!best || best.score < ALIKE) continue;
      pairInOrder(cases, best.body.cases);
      later.delete(best.body);
    }
    dropPaired();
  }

  for (const rule of rulesFor(base, change, sources)) pairBy(rule);
  pairRenamed();
  // A title that appears in no changed file was computed, so it can differ even though nobody edited the test.
  const isComputed = (test: TestResult, side: Sources): boolean =>
    test.file !== undefined && !test.isListedOnlyOnFailure && !isWrittenIn(test, side);
  pairBy((test, side) => isComputed(test, side) && parentOf(test.name));
  return { baseOf, gone };
}
