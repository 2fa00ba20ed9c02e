import type { PipelineDefinition } from './definition.ts';
import { describeChange } from './results.ts';
import { build, check, context, finalize, plan, publish } from './stages.ts';

export const implement = {
  title: 'Make a change',
  input: { text: 'required' },
  stages: [
    context,
    plan,
    { name: 'review', status: 'Baron is reviewing the plan.', heading: 'Baron reviews the plan', isOptional: true },
    build,
    check,
    publish,
    finalize,
  ],
  needs: ['private_code', 'private_registries', 'mcp'],
  describeResult: describeChange,
  author: 'wren',
} as const satisfies PipelineDefinition;
