export { agentTurn } from './agent-turn.ts';
export { runPipeline } from './run-pipeline.ts';
