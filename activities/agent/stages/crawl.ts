import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { saveArtifact } from '../../../src/store/artifacts.ts';
import { reusable, reusableKey } from '../reusable-stage.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { quoted } from '../wording.ts';

const stage = reusable({
  artifact: 'repo_crawler_output',
  dependsOnCommit: true,
  assignment: async ({ spec }, { input }) =>
    spec.message('start-crawl', { depth: input.options.ofPipeline?.depth ?? 'standard', request: quoted(input.text) }),
});

export const crawl: AgentStageDefinition<typeof RESULT_SCHEMAS.crawl> = {
  ...stage,
  persona: 'mole',
  schema: RESULT_SCHEMAS.crawl,
  async accept(input, result) {
    const key = await reusableKey(stage, input);
    await saveArtifact(input.deps.db, input.step.runId, 'repo_crawler_output', { ...result, meta }, key);
    return { files: input.givenFiles };
  },
};
