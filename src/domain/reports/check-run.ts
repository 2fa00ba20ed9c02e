import type { CommandRecord } from '../execution/sandbox.ts';
import type { ScriptStop, TestRun } from './results.ts';

/** One run of a repository's check. */
export interface CheckRun {
  record: CommandRecord;
  /** Missing where no test was recognised. */
  tests: TestRun | undefined;
  /** Given when the check failed. */
  stop?: ScriptStop;
}

export interface BaseRun extends CheckRun {
  /** Its failures have been seen twice. */
  isConfirmed?: true;
}

/** The exit code of a command that was stopped at one of its limits. */
export const STOPPED = 137;

export const wasStopped = ({ record }: CheckRun): boolean => record.exitCode === STOPPED;
