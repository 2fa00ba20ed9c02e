import type { Agent } from '../src/domain/agent/conversation.ts';
import type { EnvironmentKind } from '../src/domain/execution/environments.ts';
import type { LeaseRequest } from '../src/domain/execution/leases.ts';
import { activities } from './activities.ts';
import { bestEffort, stopIfCancelled } from './failures.ts';

/** Called when a wait for an environment's capacity begins, and again when it ends. */
export type OnWait = () => unknown;

interface Leased {
  lease: NonNullable<Agent['tenancy']>;
  /** Keeps the environment as a snapshot during `wait`, and resumes it afterwards. */
  suspendDuring<Result>(wait: () => Promise<Result>): Promise<Result>;
}

async function acquire(request: LeaseRequest, onWait: OnWait): Promise<EnvironmentKind> {
  let kind = await activities.acquireEnvironment({ ...request, isPatient: false });
  if (kind !== 'full') return kind;
  await onWait();
  while (kind === 'full') {
    stopIfCancelled();
    kind = await activities.acquireEnvironment({ ...request, isPatient: true });
  }
  await onWait();
  return kind;
}

/** Leases an environment for `work` once it has capacity, and releases it however the work ends. */
export async function withLease<Result>(
  wanted: Omit<LeaseRequest, 'round'>,
  onWait: OnWait,
  work: (leased: Leased) => Promise<Result>,
): Promise<Result> {
  const { runId, environment, holder } = wanted;
  let round = 0;

  async function suspendDuring<Answer>(wait: () => Promise<Answer>): Promise<Answer> {
    await activities.holdEnvironment({ ...wanted, round });
    const answer = await wait();
    round++;
    await acquire({ ...wanted, round }, onWait);
    return answer;
  }

  try {
    const kind = await acquire({ ...wanted, round }, onWait);
    return await work({ lease: { environment, holder, kind }, suspendDuring });
  } finally {
    await bestEffort('release an environment', () => activities.releaseEnvironment({ runId, environment, holder }));
  }
}
