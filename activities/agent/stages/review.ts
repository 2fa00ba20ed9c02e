import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { threadBrief } from '../briefs.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { describePlan } from '../wording.ts';

export const review: AgentStageDefinition<typeof RESULT_SCHEMAS.review> = {
  persona: 'baron',
  schema: RESULT_SCHEMAS.review,

  async brief(input) {
    const { db, spec } = input.deps;
    const plan = describePlan(await getArtifact(db, input.agent.runId, 'plan'));
    return threadBrief(input, spec.message('start-review', { plan }));
  },

  async accept({ deps, step }, result) {
    await fenced(deps.db, step, (sql) => saveArtifact(sql, step.runId, 'review', { ...result, meta }, step.turn));
    return { review: result.verdict };
  },
};
