import type { CommandRecord } from '../execution/sandbox.ts';
import type { CheckedReproduction } from '../history/reproduction.ts';
import type { NotRun } from '../recipe/recipe.ts';
import type { TestCounts } from '../reports/results.ts';
import type { LintFindings } from './lint.ts';
import { functionOf } from './test-names.ts';

export const REPORT_LISTS = [
  'broken',
  'flaky',
  'already_failing',
  'fixed',
  'added',
  'removed',
  'skipped',
  'rewritten',
  'unnoticed',
] as const;
export type ReportList = (typeof REPORT_LISTS)[number];

/** Each list holds test names, except `unnoticed`, which holds `PATH:LINES`. */
export type TestReport = Record<ReportList, string[]>;

/** A change that has tests in these lists has weakened or altered what the base tested. */
export const TEST_CHANGES = ['removed', 'skipped', 'rewritten'] as const;

/** The first names of a list, and the list's full length. */
export interface Excerpt {
  names: string[];
  total: number;
  /** The list grouped by test function. Present only if some function has several cases in it. */
  functions?: { entries: { name: string; cases: number }[]; total: number };
}

const EXCERPT_NAMES = 50;

export function excerptOf(names: string[]): Excerpt {
  const excerpt = { names: names.slice(0, EXCERPT_NAMES), total: names.length };
  const byFunction = new Map<string, { name: string; cases: number }>();
  for (const name of names) {
    const own = functionOf(name);
    const cases = (byFunction.get(own)?.cases ?? 0) + 1;
    byFunction.set(own, { name: cases > 1 ? own : name, cases });
  }
  if (byFunction.size === names.length) return excerpt;
  return {
    ...excerpt,
    functions: { entries: [...byFunction.values()].slice(0, EXCERPT_NAMES), total: byFunction.size },
  };
}

/** The progress of the search for uncovered changes, which reverts one part of the change at a time. */
export interface UnnoticedSearch {
  /** How many parts were reverted with a clear result, and for how many of those the tests still passed. */
  tried: number;
  unnoticed?: number;
  /** How many parts were not tried, because the search ended early. */
  leftOut: number;
  /** How many parts gave no result, because the code does not build or load without them. */
  inconclusive?: number;
  /** No test gives a different result on the change than on the base, so nothing was reverted. */
  isIndistinguishable?: true;
}

/** What the new and edited tests do without the rest of the change. */
export interface WithoutFix {
  failing: Excerpt;
  /** New tests that cannot build or load on the base, or use a name that it lacks, and so never run the old code. */
  unable: Excerpt;
}

/** Where a test that needs attention is written in the change. */
export interface TestPlace {
  list: 'broken' | (typeof TEST_CHANGES)[number];
  name: string;
  path: string;
  line: number;
}

/** How much test running the evidence took. */
export interface Cost {
  /** How often the check ran, on all tests or on some. Stored results do not count. */
  runs: number;
  /** The tests in those runs, as a multiple of the suite. */
  suites: number;
}

/** The test-by-test comparison of base and change. Records from release 0.2.0 lack some of the optional fields. */
export interface Findings {
  /** The change breaks nothing. */
  isPassed: boolean;
  /** Why the check counts as failed. */
  reason?: string;
  /** Why the check says nothing about the change. */
  whyUnchecked?: string;
  /** The commit that the change was compared with. Without `branch`, it is the pull request's head before this run. */
  comparedWith: { commit: string; branch?: string };
  /** Missing where no test was recognised. */
  counts: { base?: TestCounts; change?: TestCounts };
  /** Why the change's results do not name every test. */
  problems?: string[];
  /** Excerpts only. The full lists are in the `test_report` artifact with the same key. */
  lists: Record<ReportList, Excerpt>;
  /** The first few broken tests, with their failure messages. */
  failures: { name: string; message?: string }[];
  testPlaces?: TestPlace[];
  /** New tests that are skipped on this machine only. */
  skippedHere?: Excerpt;
  withoutFix?: WithoutFix;
  /** Of the added tests, those that pass without the rest of the change too. */
  addedPassingAlone?: Excerpt;
  /** The check fails on this change with the base's version of `restoredFiles`, and no single test explains why. */
  baseTestsFailure?: CommandRecord;
  restoredFiles?: string[];
  /** Commands that the base's check enforces, and the change's does not. */
  droppedCommands?: string[];
  /** The change says that it fixes or adds something, by its title or by a test that fails without it. */
  claimsBehaviour?: boolean;
  lint?: LintFindings;
  reproductions?: CheckedReproduction[];
  /** The jobs of CI and the folders whose tests the check does not run. */
  notRun?: NotRun[];
  /** The members of a workspace whose results were taken from the base, since the change cannot affect them. */
  unaffected?: string[];
  unnoticedSearch?: UnnoticedSearch;
  cost?: Cost;
}

export interface Evidence {
  /** The files that were checked: a tree, and the commit that it is laid over. */
  commit: string;
  tree: string;
  base: CommandRecord;
  change: CommandRecord;
  /** The check with only the change's test files on the base. */
  testsOnly?: CommandRecord;
  /** Present when `setup` failed in the workspace that the check ran in. */
  failedSetup?: CommandRecord;
  /** How `setup` failed on the change without its network access. When this is set, it ran on the base only. */
  unrepeatableSetup?: CommandRecord;
  /** The environments that ran alongside the check. */
  services?: string[];
  /** The private things that the check had to do without. */
  withheld?: string[];
  /** Missing in what release 0.1.0 stored, where the exit code decided. */
  findings?: Findings;
}

export const testChangesOf = ({ findings }: Evidence): string[] => [
  ...TEST_CHANGES.flatMap((list) => findings?.lists[list].names ?? []),
  ...(findings?.droppedCommands ?? []),
  ...(findings?.restoredFiles ?? []),
];
