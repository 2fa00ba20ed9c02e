import type { CommandRecord } from '../execution/sandbox.ts';
import type { TestCounts } from '../reports/results.ts';
import type { Snapshot } from '../run/run.ts';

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
}

const EXCERPT_NAMES = 50;

export const excerptOf = (names: string[]): Excerpt => ({ names: names.slice(0, EXCERPT_NAMES), total: names.length });

/** How far the search for unnoticed parts got. */
export interface UnnoticedSearch {
  tried: number;
  /** The parts for which its time did not suffice. */
  leftOut: number;
}

/** The comparison of the two checks, test by test. */
export interface Findings {
  /** The change breaks nothing. */
  isPassed: boolean;
  /** Why the check counts as failed. */
  reason?: string;
  /** The commit that the change was compared with. Without `branch`, it is the pull request's head before this run. */
  comparedWith: { commit: string; branch?: string };
  /** Missing where no test was recognised. */
  counts: { base?: TestCounts; change?: TestCounts };
  /** The `test_report` artifact of the same key has them whole. */
  lists: Record<ReportList, Excerpt>;
  /** The first broken tests, with what their runner said. */
  failures: { name: string; message?: string }[];
  /** Of the added tests, those that pass without the rest of the change too. Missing where that is not known. */
  addedPassingAlone?: Excerpt;
  /** The test files as the base has them fail on this change, and name no single test that would explain it. */
  baseTestsFailure?: CommandRecord;
  unnoticedSearch?: UnnoticedSearch;
}

export interface Evidence extends Snapshot {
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

export const hasPassed = ({ findings, change }: Evidence): boolean => findings?.isPassed ?? change.exitCode === 0;

export const isFailing = (evidence: Evidence | undefined): boolean => evidence !== undefined && !hasPassed(evidence);

export const testChangesOf = ({ findings }: Evidence): string[] =>
  TEST_CHANGES.flatMap((list) => findings?.lists[list].names ?? []);

export const altersTests = (evidence: Evidence): boolean =>
  testChangesOf(evidence).length > 0 || evidence.findings?.baseTestsFailure !== undefined;

/** A pass that needs no warning beside it. */
export const isCleanPass = (evidence: Evidence): boolean =>
  hasPassed(evidence) && !altersTests(evidence) && !evidence.unrepeatableSetup;
