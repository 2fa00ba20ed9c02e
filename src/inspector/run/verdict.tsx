import type { ReactNode } from 'react';
import type { Evidence } from '../../domain/evidence/evidence.ts';
import { headlineOf, type Verdict, verdictOf } from '../../domain/evidence/verdict.ts';
import { counted } from '../format.ts';
import { Status } from '../parts/status.tsx';

const STATUSES = {
  passed: 'passed',
  needs_attention: 'needs_attention',
  failed: 'check_failed',
  unchecked: 'not_checked',
} as const satisfies Record<Verdict, string>;

export function CheckStatus({ evidence }: { evidence: Evidence }): ReactNode {
  return <Status status={STATUSES[verdictOf(evidence)]} />;
}

/** Explains the verdict, which the check's exit code alone does not tell. */
export function explanationOf(evidence: Evidence): string {
  const { reason, lists } = evidence.findings ?? {};
  if (reason && lists?.broken.total) return `This change breaks ${counted(lists.broken.total, 'test')}.`;
  return reason ?? headlineOf(evidence).join(' ').trim();
}
