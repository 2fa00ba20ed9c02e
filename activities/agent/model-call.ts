import type { Reply, Step } from '../../src/domain/agent/conversation.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { type Model, type ModelRequest, UnusableReply } from '../../src/model/model.ts';
import { chargeModelCall } from '../../src/store/record.ts';
import type { Dependencies } from '../dependencies.ts';
import { paidWorkSignal } from '../liveness.ts';

export interface Caller {
  deps: Dependencies;
  run: Run;
  step: Step;
  model: Model;
}

/** Makes one model call. An unusable reply is charged to the run here, because it is never stored as an event. */
export async function callModel(
  { deps, run, step: { task }, model }: Caller,
  stage: string,
  request: Omit<ModelRequest, 'labels' | 'signal'>,
): Promise<Reply> {
  const labels = { run: run.id, repo: run.repo.fullName, stage, ...(task && { task }) };
  try {
    return await model.call({ ...request, labels, signal: paidWorkSignal() });
  } catch (error) {
    if (error instanceof UnusableReply) await chargeModelCall(deps.db, run.id, error.reply);
    throw error;
  }
}
