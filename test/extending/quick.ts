import type { PipelineDefinition } from '../../src/domain/pipelines/definition.ts';
import { describeChange } from '../../src/domain/pipelines/results.ts';
import { build, check, context, finalize, publish } from '../../src/domain/pipelines/stages.ts';

export const quick = {
  title: 'Make a small change',
  command: { arguments: 'TEXT', help: 'Makes a small change, with no plan.' },
  input: { text: 'required', thread: 'issue' },
  stages: [context, build, check, publish, finalize],
  describeResult: describeChange,
  author: 'wren',
} as const satisfies PipelineDefinition;
