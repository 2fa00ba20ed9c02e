import type { PipelineDefinition } from './definition.ts';
import { check, context, finalize } from './stages.ts';

export const verify = {
  title: 'Check a pull request',
  command: {
    help: 'On any pull request: runs its tests and compares them with the base, with no model and no commit.',
  },
  input: { text: 'none', thread: 'pull request' },
  stages: [context, check, finalize],
  needs: ['private_code', 'private_registries'],
  describeResult: ({ commit }) => (commit ? `The evidence for ${commit}.` : 'There is no evidence.'),
  hasNoAgent: true,
} as const satisfies PipelineDefinition;
