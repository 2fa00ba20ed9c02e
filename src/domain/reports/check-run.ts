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
