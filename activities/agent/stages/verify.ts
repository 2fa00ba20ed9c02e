import type { Agent } from '../../../src/domain/agent/conversation.ts';
import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { type Attempt, attemptKey, attemptOf } from '../../../src/domain/tasks/attempts.ts';
import { MAX_VALUE_CHARACTERS, VERDICT } from '../../../src/domain/tasks/blackboard.ts';
import { clipEnd } from '../../../src/domain/text/clip.ts';
import { saveArtifact } from '../../../src/store/artifacts.ts';
import { writeEntry } from '../../../src/store/blackboard.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { threadBrief } from '../briefs.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { verifierBrief } from '../task-briefs.ts';

function requireAttempt(agent: Agent): Attempt {
  const attempt = attemptOf(agent);
  if (!attempt) throw new Error(`${agent.conversation} verifies no attempt`);
  return attempt;
}

export const verify: AgentStageDefinition<typeof RESULT_SCHEMAS.verify> = {
  persona: 'baron',
  schema: RESULT_SCHEMAS.verify,
  onlyReadsInputs: true,
  brief: async (input) => threadBrief(input, await verifierBrief(input.deps, requireAttempt(input.agent))),

  async accept({ deps, step }, result) {
    const attempt = requireAttempt(step);
    const { runId, task } = attempt;
    const value = clipEnd(`${result.verdict}: ${result.summary}`, MAX_VALUE_CHARACTERS);
    await fenced(deps.db, step, async (sql) => {
      await saveArtifact(sql, runId, 'verify', { ...result, task, meta }, attemptKey(attempt));
      await writeEntry(sql, runId, { role: 'verifier', task }, { owner: task, name: VERDICT, value }, step.turn);
    });
    return { isVerified: result.verdict === 'pass' };
  },
};
