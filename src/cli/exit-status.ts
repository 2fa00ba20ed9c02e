import type { Run } from '../client/index.ts';

export interface CheckFlag {
  requireCheck?: boolean;
}

export const REQUIRE_CHECK = ['--require-check', 'exit with 1 unless the check ran and passed'] as const;

/**
 * Returns true if a command that followed this run should exit with 0. Prints the reason if it fails only because of
 * `--require-check`.
 */
export function isSuccess({ status, check_result }: Pick<Run, 'status' | 'check_result'>, flag: CheckFlag): boolean {
  if (status !== 'passed') return false;
  if (!flag.requireCheck || check_result === 'passed') return true;
  console.error(`pullhand: --require-check is set, and ${check_result ? 'the check failed' : 'no check ran'}.`);
  return false;
}
