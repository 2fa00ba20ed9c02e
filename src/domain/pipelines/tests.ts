import type { PipelineDefinition } from './definition.ts';
import { describeChange } from './results.ts';
import { check, context, finalize, publish } from './stages.ts';

export const tests = {
  title: 'Write tests',
  command: { arguments: '[PATH…]', help: 'Writes tests for the code as it is.' },
  input: {
    text: 'optional',
    defaultTitle: 'Write tests',
    options: {
      framework: { placeholder: 'NAME', help: 'The test framework, if not the one that the repository uses.' },
      depth: {
        placeholder: 'DEPTH',
        help: 'How thorough the tests are: `smoke`, `standard` (the default) or `deep`.',
        choices: ['smoke', 'standard', 'deep'],
      },
    },
  },
  stages: [
    context,
    { name: 'crawl', status: 'Mole is mapping the code.', heading: 'Mole maps the code' },
    { name: 'cases', status: 'Quill is listing cases.', heading: 'Quill lists cases' },
    { name: 'code', status: 'Finch is writing tests.', heading: 'Finch writes tests', makesChange: true },
    check,
    publish,
    finalize,
  ],
  needs: ['private_code', 'private_registries', 'mcp'],
  describeResult: describeChange,
  author: 'finch',
  isSideJob: true,
  defaults: { stale_base: 'strict' },
} as const satisfies PipelineDefinition;
