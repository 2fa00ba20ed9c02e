import type { Holder } from '../../../src/domain/execution/leases.ts';
import type { RunningEnvironment } from '../../environments/running.ts';
import { quoted } from '../wording.ts';
import type { Answer, ToolContext } from './tool.ts';

/** Runs a tool call in the agent's leased environment. The answer names the lease, and reports restarts. */
export function underLease(
  { deps, agent: { runId, conversation, tenancy: leaseRef }, hosts, signal }: ToolContext,
  work: (running: RunningEnvironment, holder: Holder) => Promise<Answer>,
): Promise<Answer> {
  if (!leaseRef) throw new Error(`${conversation} has no environment`);
  const holder = { runId, ...leaseRef };
  return deps.environments.use(holder, { hosts, signal }, async (running) => {
    const { id, environment, epoch } = running.lease;
    const before = running.snapshot ?? null;
    const answer = await work(running, holder);
    return {
      ...answer,
      text: [...running.notices.splice(0).map((notice) => `Note: ${quoted(notice)}`), answer.text].join('\n'),
      lease: { id, environment, epoch, before, after: running.snapshot ?? null },
    };
  });
}
