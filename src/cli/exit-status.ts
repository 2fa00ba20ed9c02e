import type { Run } from '../client/index.ts';

export interface CheckFlag {
  requireCheck?: boolean;
}

export const REQUIRE_CHECK = ['--require-check', 'exit with 1 unless the check ran and passed'] as const;

/** Whether a command that followed this run exits with 0. Tells why not, if `--require-check` is the only reason. */
export function isSuccess({ status, check_result }: Pick<Run, 'status' | 'check_result'>, flag: CheckFlag): boolean {
  if (status !== 'passed') return false;
  if (!flag.requireCheck || check_result === 'passed') return true;
  console.error(`pullhand: --require-check is set, and ${check_result ? 'the check failed' : 'no check ran'}.`);
  return false;
}
