import type { CommandRecord } from '../execution/sandbox.ts';
import type { ScriptStop, TestRun } from './results.ts';

/** One run of a repository's check. */
export interface CheckRun {
  record: CommandRecord;
  /** Undefined if no test was recognised. */
  tests: TestRun | undefined;
  /** Where the script stopped, if the check failed. */
  stop?: ScriptStop;
  /** The sandbox's notice about a service that did not start or stopped early. */
  failedService?: string;
  /** `setup` had failed in the workspace that the check ran in. */
  failedSetup?: CommandRecord;
  /** The failure of a `setup` that had to run again on these files, but cannot run offline. */
  unrepeatableSetup?: CommandRecord;
  /** The files declare dependencies that differ from those installed for the check. */
  lacksDependencies?: boolean;
  /** The new files that the check left, which git does not ignore. */
  leftovers?: string[];
  elapsedMs?: number;
}

/** The exit code of a command that was stopped at one of its limits. */
export const STOPPED = 137;

export const wasStopped = ({ record }: CheckRun): boolean => record.exitCode === STOPPED;
