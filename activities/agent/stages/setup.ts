import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { TOOL_NAMES } from '../../../src/domain/ecosystems/index.ts';
import { isWritten } from '../../../src/domain/recipe/candidates.ts';
import { describeTool, RECIPE_PARTS } from '../../../src/domain/recipe/recipe.ts';
import { pinningSettings, unreadableTool } from '../../../src/domain/recipe/written.ts';
import { getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { quoted } from '../wording.ts';

export const setup: AgentStageDefinition<typeof RESULT_SCHEMAS.setup> = {
  persona: 'wren',
  schema: RESULT_SCHEMAS.setup,
  isIsolated: true,
  // These calls count against the run's limit, most of which must be left for the work itself.
  maxCalls: 30,

  async brief({ deps: { db, spec }, open: { run } }) {
    const { recipe, tools, problem, failure } = await getArtifact(db, run.id, 'recipe');
    const text = spec.message('start-setup', {
      repo: run.repo.fullName,
      detected: recipe.setup || recipe.check ? quoted(pinningSettings({ ...recipe, lint: undefined })) : null,
      problem: problem ?? null,
      failure: failure ? quoted(`$ ${failure.command}\n${failure.output}`) : null,
      tools: tools.map(describeTool).join(', '),
      toolNames: TOOL_NAMES.join(', '),
      written: RECIPE_PARTS.filter((part) => part !== 'lint' && isWritten(recipe, part)).join(', '),
    });
    return { text };
  },

  async accept({ deps, step, givenFiles }, result) {
    const unreadable = unreadableTool(result.tools ?? {});
    if (unreadable) return { problem: `/tools/${unreadable} must be a version or a range, such as "22" or ">=3.10"` };
    await saveArtifact(deps.db, step.runId, 'setup', { ...result, meta }, step.turn);
    return { files: givenFiles };
  },
};
