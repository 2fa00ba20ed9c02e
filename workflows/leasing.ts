import type { Agent } from '../src/domain/agent/conversation.ts';
import type { EnvironmentKind } from '../src/domain/execution/environments.ts';
import type { LeaseRequest } from '../src/domain/execution/leases.ts';
import { activities } from './activities.ts';
import { bestEffort, stopIfCancelled } from './failures.ts';

/** Called as a wait for a place begins, and as it ends. */
export type OnWait = () => unknown;

interface Leased {
  tenancy: NonNullable<Agent['tenancy']>;
  /** Keeps the environment as a snapshot during `wait`, and resumes it afterwards. */
  held<Result>(wait: () => Promise<Result>): Promise<Result>;
}

async function acquire(order: LeaseRequest, onWait: OnWait): Promise<EnvironmentKind> {
  let kind = await activities.acquireEnvironment({ ...order, isPatient: false });
  if (kind !== 'full') return kind;
  await onWait();
  while (kind === 'full') {
    stopIfCancelled();
    kind = await activities.acquireEnvironment({ ...order, isPatient: true });
  }
  await onWait();
  return kind;
}

/** Gives `work` an environment once there is a place in it, and releases that however the work ends. */
export async function withLease<Result>(
  wanted: Omit<LeaseRequest, 'round'>,
  onWait: OnWait,
  work: (leased: Leased) => Promise<Result>,
): Promise<Result> {
  const { runId, environment, holder } = wanted;
  let round = 0;

  async function held<Answer>(wait: () => Promise<Answer>): Promise<Answer> {
    await activities.holdEnvironment({ ...wanted, round });
    const answer = await wait();
    await acquire({ ...wanted, round: ++round }, onWait);
    return answer;
  }

  try {
    const kind = await acquire({ ...wanted, round }, onWait);
    return await work({ tenancy: { environment, holder, kind }, held });
  } finally {
    await bestEffort('release an environment', () => activities.releaseEnvironment({ runId, environment, holder }));
  }
}
