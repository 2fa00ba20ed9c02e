import { FINISH, type ToolDefinition } from '../../../src/domain/agent/conversation.ts';
import { finishSchema, type ResultSchema } from '../../../src/domain/agent/finish-schema.ts';
import { type Pipeline, stageNamesOf } from '../../../src/domain/pipelines/pipelines.ts';
import { AGENT_STAGES, definitionOf } from '../definitions.ts';

function agentStagesOf(pipeline: Pipeline): string[] {
  const names = stageNamesOf(pipeline).flatMap((name) => (name === 'build' ? [name, 'verify'] : name));
  return names.filter((name) => Object.hasOwn(AGENT_STAGES, name));
}

/**
 * Defines the `finish` tool. With `isShared`, one definition has the fields of all of the pipeline's stages. Some
 * providers' prompt caches begin with the tools, so a schema for each stage would miss the cache.
 */
export function finishTool(stage: string, pipeline: Pipeline, isShared: boolean): ToolDefinition {
  const all = agentStagesOf(pipeline);
  const stages = isShared && all.includes(stage) ? all : [stage];
  return {
    name: FINISH,
    description: 'Ends your job, and hands in its result. Call it alone, once you have seen that the work is done.',
    schema: finishSchema(stages.map((each) => [each, definitionOf({ stage: each }).schema as ResultSchema])),
  };
}
