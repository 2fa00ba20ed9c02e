import { reproductionReport } from '../comments/reproduction.ts';
import type { PipelineDefinition } from './definition.ts';
import { context, finalize } from './stages.ts';

export const repro = {
  title: 'Reproduce a bug',
  command: {
    arguments: '[TEXT]',
    help: 'On an issue: writes a failing test, and finds the commit that caused the bug. It makes no commit.',
  },
  input: { text: 'required', thread: 'issue' },
  stages: [
    context,
    { name: 'reproduce', status: 'Wren is writing a test.', heading: 'Wren writes a test' },
    { name: 'bisect', status: 'Searching the history.', heading: 'Pullhand searches the history' },
    finalize,
  ],
  needs: ['private_code', 'private_registries'],
  describeResult: ({ reproduction, account }) =>
    reproduction ? reproductionReport(reproduction, account) : 'Nothing was tried.',
  shows: ['reproduction'],
  hasOwnResult: true,
} as const satisfies PipelineDefinition;
