import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { reusable, reusableKey, withoutMeta } from '../reusable-stage.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { quoted } from '../wording.ts';

const stage = reusable({
  artifact: 'test_case_generator_output',
  async assignment({ db, spec }, { id, input }) {
    const upstream = quoted(withoutMeta(await getArtifact(db, id, 'repo_crawler_output')));
    return spec.message('start-cases', { upstream, depth: input.options.ofPipeline?.depth ?? 'standard' });
  },
});

export const cases: AgentStageDefinition<typeof RESULT_SCHEMAS.cases> = {
  ...stage,
  persona: 'quill',
  schema: RESULT_SCHEMAS.cases,
  async accept(input, result) {
    const key = await reusableKey(stage, input);
    await saveArtifact(input.deps.db, input.step.runId, 'test_case_generator_output', { ...result, meta }, key);
    return { files: input.givenFiles };
  },
};
