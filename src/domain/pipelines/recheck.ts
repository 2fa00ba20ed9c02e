import type { PipelineDefinition } from './definition.ts';
import { context, finalize } from './stages.ts';

/** Runs the kept reproductions after a push to the default branch. */
export const recheck = {
  input: { text: 'none' },
  stages: [context, { name: 'recheck', status: 'Running the kept reproductions.' }, finalize],
  needs: ['private_code', 'private_registries'],
  describeResult: () => 'Ran the kept reproductions.',
  hasNoAgent: true,
  hasOwnResult: true,
  isBackground: true,
} as const satisfies PipelineDefinition;
