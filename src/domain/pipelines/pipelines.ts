import type { PipelineDefinition, PipelineOption, StageDefinition } from './definition.ts';
import * as definitions from './index.ts';

export type Pipeline = keyof typeof definitions;
export type StageName = (typeof definitions)[Pipeline]['stages'][number]['name'];

export const PIPELINES: Record<Pipeline, PipelineDefinition> = definitions;

export const pipelinesWhere = (fits: (definition: PipelineDefinition, name: Pipeline) => unknown): Pipeline[] =>
  (Object.keys(PIPELINES) as Pipeline[]).sort().filter((name) => fits(PIPELINES[name], name));

export const isPipeline = (name: string): name is Pipeline => Object.hasOwn(PIPELINES, name);

/** The pipelines that the API, the command line and the inspector offer. */
export const OFFERED_PIPELINES = pipelinesWhere(({ title }) => title);

export const DEFAULT_PIPELINE = 'implement' satisfies Pipeline;

/** Every pipeline's stages, by name. A name that is not here is a custom step's. */
export const STAGES: ReadonlyMap<string, StageDefinition> = new Map(
  Object.values(PIPELINES).flatMap(({ stages }) => stages.map((stage) => [stage.name, stage])),
);

/** Every pipeline's own options. An option's name belongs to one pipeline. */
export const PIPELINE_OPTIONS: (PipelineOption & { name: string; pipeline: Pipeline })[] = OFFERED_PIPELINES.flatMap(
  (pipeline) =>
    Object.entries(PIPELINES[pipeline].input.options ?? {}).map(([name, option]) => ({ ...option, name, pipeline })),
);

export const stageNamesOf = (pipeline: Pipeline): string[] => PIPELINES[pipeline].stages.map(({ name }) => name);

export const changesFiles = (pipeline: Pipeline): boolean =>
  PIPELINES[pipeline].stages.some(({ makesChange }) => makesChange);

/** The pipeline gathers evidence for a pull request as it is. */
export const onlyChecks = (pipeline: Pipeline): boolean =>
  !changesFiles(pipeline) && stageNamesOf(pipeline).includes('check');

/** The pipeline's whole result is a comment from an agent. */
export const onlyAnswers = (pipeline: Pipeline): boolean =>
  !changesFiles(pipeline) && !onlyChecks(pipeline) && !PIPELINES[pipeline].hasOwnResult;

export const opensPull = (pipeline: Pipeline): boolean => changesFiles(pipeline) && !PIPELINES[pipeline].revises;

export function runsOn(pipeline: Pipeline, { isPull }: { isPull: boolean }): boolean {
  const { thread } = PIPELINES[pipeline].input;
  return thread === undefined || (thread === 'pull request') === isPull;
}

/** Returns the pipeline that runs a request. `asked` is the one that its command names, if it has a command. */
export function choosePipeline(
  asked: Pipeline | undefined,
  { isPull, mayChange }: { isPull: boolean; mayChange: boolean },
): Pipeline {
  const plain = isPull ? 'revise' : DEFAULT_PIPELINE;
  const wanted = asked && asked !== DEFAULT_PIPELINE ? asked : plain;
  return changesFiles(wanted) && !mayChange ? 'answer' : wanted;
}
