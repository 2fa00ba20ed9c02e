import type { CommandRecord } from '../execution/sandbox.ts';
import type { ScriptStop, TestRun } from './results.ts';

/** One run of a repository's check. */
export interface CheckRun {
  record: CommandRecord;
  /** Missing where no test was recognised. */
  tests: TestRun | undefined;
  /** Given when the check failed. */
  stop?: ScriptStop;
  /** What the sandbox said of a service that did not start, or that ended early. */
  failedService?: string;
  /** `setup` had failed in the workspace that the check ran in. */
  failedSetup?: CommandRecord;
  /** `setup` had to run again on these files, and cannot without its network. This is how that failed. */
  unrepeatableSetup?: CommandRecord;
  /** The files ask for other dependencies than the check had. */
  lacksDependencies?: boolean;
  elapsedMs?: number;
}

/** The exit code of a command that was stopped at one of its limits. */
export const STOPPED = 137;

export const wasStopped = ({ record }: CheckRun): boolean => record.exitCode === STOPPED;
