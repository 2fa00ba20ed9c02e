import type { PipelineDefinition } from './definition.ts';
import { describeAnswer } from './results.ts';
import { context, finalize, plan } from './stages.ts';

/** Takes an automation's task where the automation may not change anything, such as on a stranger's issue. */
export const answer = {
  input: { text: 'required' },
  stages: [context, plan, finalize],
  needs: ['private_code'],
  describeResult: describeAnswer,
  overrides: { plan_approval: false },
} as const satisfies PipelineDefinition;
