import { AGENT_STAGES } from '../../activities/agent/definitions.ts';
import { readResult, schemaFailure, withNewTasks } from '../../src/domain/agent/results.ts';

/** Reads a reply as its stage does, but stores nothing. */
export function readReply(stage, reply, begun = []) {
  const reading = readResult(stage, AGENT_STAGES[stage].schema, reply);
  if (stage !== 'plan' || reading.failure) return reading;
  const { plan, problem } = withNewTasks(reading.result, begun);
  return plan ? { result: plan } : { failure: schemaFailure(stage, problem) };
}
