import type { PipelineDefinition } from './definition.ts';
import { describeChange } from './results.ts';
import { build, check, context, finalize, publish } from './stages.ts';

export const revise = {
  input: { text: 'optional', thread: 'pull request' },
  stages: [context, build, check, publish, finalize],
  needs: ['private_code', 'private_registries', 'mcp'],
  describeResult: describeChange,
  author: 'wren',
  revises: true,
} as const satisfies PipelineDefinition;
