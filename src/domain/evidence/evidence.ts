import type { CommandRecord } from '../execution/sandbox.ts';
import type { TestCounts } from '../reports/results.ts';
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

/** Tests' names, but for `unnoticed`, which holds `PATH:LINES`. */
export type TestReport = Record<ReportList, string[]>;

/** A change that has tests in these lists has weakened or altered what the base tested. */
export const TEST_CHANGES = ['removed', 'skipped', 'rewritten'] as const;

/** The start of a list, and its whole length. */
export interface Excerpt {
  names: string[];
  total: number;
  /** The same by test function, where some function has several cases in the list. */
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

/** How far the search for unnoticed parts got. */
export interface UnnoticedSearch {
  /** The parts for which it has an answer, and how many of those no test notices. */
  tried: number;
  unnoticed?: number;
  /** The parts for which its time did not suffice. */
  leftOut: number;
  /** The parts without which the code does not build or load, which shows nothing. */
  inconclusive?: number;
  /** No test tells the change from the base, so nothing was reverted. */
  isIndistinguishable?: true;
}

/** What the new and edited tests do without the rest of the change. */
export interface WithoutFix {
  failing: Excerpt;
  /** New tests that cannot build or load there, or lack a name, and so never look at the old behaviour. */
  unable: Excerpt;
}

/** What the evidence has cost. */
export interface Cost {
  /** How often the check ran, on all tests or on some. Stored results do not count. */
  runs: number;
  /** The tests in those runs, as a multiple of the suite. */
  suites: number;
}

/** The comparison of the two checks, test by test. What release 0.2.0 stored lacks some of the optional fields. */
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
  /** The `test_report` artifact of the same key has them whole. */
  lists: Record<ReportList, Excerpt>;
  /** The first broken tests, with what their runner said. */
  failures: { name: string; message?: string }[];
  /** New tests that are skipped on this machine only. */
  skippedHere?: Excerpt;
  withoutFix?: WithoutFix;
  /** Of the added tests, those that pass without the rest of the change too. */
  addedPassingAlone?: Excerpt;
  /** The check fails on this change with `restoredFiles` as the base has them, and no single test explains it. */
  baseTestsFailure?: CommandRecord;
  restoredFiles?: string[];
  /** Commands that the base's check enforces, and the change's does not. */
  droppedCommands?: string[];
  /** The change says that it fixes or adds something, by its title or by a test that fails without it. */
  claimsBehaviour?: boolean;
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
  /** `setup` ran on the base only, since it fails like this without its network. */
  unrepeatableSetup?: CommandRecord;
  /** The environments that ran beside it. */
  services?: string[];
  /** Missing in what release 0.1.0 stored, where the exit code decided. */
  findings?: Findings;
}

export const testChangesOf = ({ findings }: Evidence): string[] => [
  ...TEST_CHANGES.flatMap((list) => findings?.lists[list].names ?? []),
  ...(findings?.droppedCommands ?? []),
  ...(findings?.restoredFiles ?? []),
];
