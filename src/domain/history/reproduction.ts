import type { TestResult } from '../reports/results.ts';

/** A test file without and with the new test, in Base64 so that every byte survives. */
export interface ProbeFile {
  path: string;
  mode: string;
  before?: string;
  after: string;
}

export interface ProbeTest extends TestResult {
  /** Another suite has a test of this title, so only the full name identifies it. */
  hasNamesake?: boolean;
}

/** The tests that reproduce a report, with all that is needed to run them on another commit. */
export interface Probe {
  /** Each has the message that it fails with. */
  tests: ProbeTest[];
  runners: string[];
  files: ProbeFile[];
  timeoutMs: number;
}

export const PROBE_LIMITS = { tests: 20, bytes: 2 ** 21 };

export interface CommitInfo {
  sha: string;
  /** When it was committed, in seconds since 1970. */
  time: number;
  subject: string;
}

/** Why a search names no single commit. */
export type SearchEnd =
  'first_commit' | 'cannot_run' | 'good_fails' | 'shallow' | 'limit' | 'unknown_between' | 'unstable' | 'dependencies';

/** The first six fields are public. */
export interface Reproduction {
  status: 'reproduced' | 'not_reproduced' | 'flaky';
  tests: string[];
  culprit: string | null;
  last_good: string | null;
  first_bad: string | null;
  fixed_by: string | null;
  /** The commit on which the tests were written. */
  commit: string;
  /** Why it is not reproduced, as Markdown. */
  reason?: string;
  failure?: string;
  patch?: string;
  subject?: string;
  pull?: number;
  /** The tests that pass on `last_good`, if the others do not. */
  passing?: string[];
  /** The culprit changes nothing but tests and what they use. */
  isOnlyTests?: boolean;
  /** The last release before the culprit, and whether the test was seen to pass on it. */
  release?: { name: string; passes: boolean };
  end?: SearchEnd;
  /** How many commits the range holds, where there is no single culprit. */
  suspects?: number;
  /** The commits that were tried, newest first. `distance` counts back from `commit`. */
  trials?: { sha: string; distance: number; outcome: Outcome }[];
}

export type Outcome = 'passes' | 'fails' | 'unknown';

export const NO_COMMITS = { culprit: null, last_good: null, first_bad: null, fixed_by: null };

/** What a kept reproduction does on a change that closes its issue. */
export interface CheckedReproduction {
  issue: number;
  tests: string[];
  outcome: Outcome;
  /** The change began with the test, and no longer has it as it was written. */
  isAltered: boolean;
}

/** Reads the number from the subject that GitHub gives a merged or squashed pull request. */
export function pullIn(subject: string): number | undefined {
  const [, merged, squashed] = subject.match(/^Merge pull request #(\d{1,9})\b|\(#(\d{1,9})\)$/) ?? [];
  return Number(merged ?? squashed) || undefined;
}
