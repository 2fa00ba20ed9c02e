import type { ReactNode } from 'react';
import { type Evidence, hasPassed, testChangesOf } from '../../domain/evidence/evidence.ts';
import { counted } from '../format.ts';
import { Status } from '../parts/status.tsx';

export function CheckStatus({ evidence }: { evidence: Evidence }): ReactNode {
  return <Status status={hasPassed(evidence) ? 'passed' : 'check_failed'} />;
}

/** Explains why the check passed or failed, which its exit code alone does not tell. */
export function explanationOf(evidence: Evidence): string {
  const { findings, change, unrepeatableSetup } = evidence;
  if (!hasPassed(evidence)) {
    const broken = findings?.lists.broken.total;
    if (broken) return `This change breaks ${counted(broken, 'test')}.`;
    return findings?.reason ?? 'The check fails with this change.';
  }
  const lead =
    change.exitCode === 0
      ? 'The check passes.'
      : 'This change breaks no test. The command still fails, on tests that fail without it too.';
  if (testChangesOf(evidence).length || findings?.baseTestsFailure)
    return `${lead} But the change alters tests that the base has.`;
  return unrepeatableSetup ? `${lead} But it may not have seen all of this change.` : lead;
}
