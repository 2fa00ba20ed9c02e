import type { PipelineDefinition } from './definition.ts';
import { check, context, finalize } from './stages.ts';

export const review = {
  title: 'Review a pull request',
  command: {
    arguments: '[TEXT]',
    help: 'On any pull request: one review, whose findings Pullhand has tried to reproduce.',
  },
  input: { text: 'optional', thread: 'pull request' },
  stages: [
    context,
    check,
    { name: 'code_review', status: 'Baron is reviewing the pull request.', heading: 'Baron reviews the pull request' },
    finalize,
  ],
  needs: ['private_code', 'private_registries', 'mcp'],
  describeResult({ review: posted, hasCalledModel }) {
    if (!posted) return 'No review was posted.';
    const { commit, tally } = posted;
    return hasCalledModel ? `Reviewed ${commit}. ${tally}` : `Nothing is new since the last review, of ${commit}.`;
  },
  shows: ['findings', 'check'],
  fixedStatus: 'Checking and reviewing the pull request.',
} as const satisfies PipelineDefinition;
