import type { CommandLabel } from '../domain/execution/live-output.ts';
import { type Command, type CommandRecord, REPOSITORY_COMMAND, recordOf } from '../domain/execution/sandbox.ts';
import { FAILED_LINES, leniently, takeFailedLines } from '../domain/execution/strict-shell.ts';
import type { Shell } from './shell.ts';

export interface SetupRun {
  record: CommandRecord;
  /** A `setup` of several lines goes on after one of them fails, as a plain shell script does. */
  failedLines: string[];
  /** Whether the sandbox refused a host, could not reach one, or stopped the command. */
  hadNotices: boolean;
}

export async function runSetup(
  shell: Shell,
  script: string,
  options: Pick<Command, 'hosts' | 'env' | 'timeoutMs'> & { label: Omit<CommandLabel, 'command'>; signal: AbortSignal },
): Promise<SetupRun> {
  const label = { ...options.label, command: script, wrapperOutput: FAILED_LINES };
  const ran = await shell.run({ ...REPOSITORY_COMMAND, ...options, ...leniently(script), label });
  const { outcome, failedLines } = takeFailedLines(script, ran);
  options.signal.throwIfAborted();
  const record = recordOf(script, outcome);
  return { record, failedLines: failedLines.map(({ command }) => command), hadNotices: outcome.notices.length > 0 };
}
