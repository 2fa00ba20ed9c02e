import type { AgentStage } from '../types.ts';
import type { AgentStageDefinition } from './stage.ts';
import * as stages from './stages/index.ts';

export const AGENT_STAGES: Record<AgentStage, AgentStageDefinition> = stages;

export function definitionOf({ stage }: { stage: string }): AgentStageDefinition {
  if (!Object.hasOwn(AGENT_STAGES, stage)) throw new Error(`There is no agent stage named ${stage}`);
  return AGENT_STAGES[stage as AgentStage];
}
