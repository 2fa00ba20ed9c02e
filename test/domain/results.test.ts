import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RESULT_SCHEMAS, readResult } from '../../src/domain/results.ts';
import { sanitize } from '../../src/domain/sanitizer.ts';
import { orderTasks } from '../../src/domain/task-graph.ts';
import { markdown } from '../support/markdown.ts';

describe('sanitize', () => {
  const result = fc
    .tuple(markdown(), fc.constantFrom(0, 2))
    .map(([summary, indent]) => JSON.stringify({ summary }, null, indent));
  const wrappers = [
    (json) => `\n ${json} \n`,
    (json) => `\`\`\`json\n${json}\n\`\`\``,
    (json) => `Here it is:\r\n\`\`\`JSON\r\n${json}\r\n\`\`\`\r\nDone {now}.`,
    (json) => `~~~~\n${json}\n~~~~`,
    (json) => `Result: \`\`\`json ${json}\`\`\``,
    (json) => `I ran\n\`\`\`sh\nnpm test\n\`\`\`\nand so:\n\`\`\`json\n${json}\n\`\`\``,
  ];

  test('gives the result back however it is wrapped, even one with fences of its own', () => {
    fc.assert(
      fc.property(result, fc.constantFrom(...wrappers), (json, wrap) => void expect(sanitize(wrap(json))).toBe(json)),
    );
  });

  test('repairs nothing', () => expect(sanitize('Sure: {"a": 1,}')).toBe('Sure: {"a": 1,}'));
});

describe('readResult', () => {
  test('takes null for a field that is left out, and fields that it does not know', () => {
    expect(
      readResult('review', '{"verdict":"proceed","summary":"Fine.","questions":null,"mood":1}').result,
    ).toMatchObject({ verdict: 'proceed' });
  });

  test.for([
    ['review', '{"verdict":', 'MalformedLlmOutput', /JSON/],
    ['review', 'null', 'SchemaValidationError', /must be object/],
    [
      'review',
      '{"verdict":"ok","summary":"x"}',
      'SchemaValidationError',
      /verdict.*proceed, reject, needs_clarification/,
    ],
    ['build', '{"title":" ","summary":"x"}', 'SchemaValidationError', /title/],
    [
      'plan',
      '{"summary":"x","tasks":[{"id":"a\\r\\nb","title":"t","instructions":"i"}]}',
      'SchemaValidationError',
      /tasks\/0\/id/,
    ],
    [
      'plan',
      '{"summary":"x","tasks":[{"id":"a","title":"t","instructions":"i","depends_on":["z"]}]}',
      'SchemaValidationError',
      /"z"/,
    ],
  ])('refuses a %s result of %s', ([stage, reply, code, output]) => {
    expect(readResult(stage, reply).failure).toMatchObject({ code, output: expect.stringMatching(output) });
  });

  test.for(Object.keys(RESULT_SCHEMAS))('and the spec pack have the same %s schema', async (stage) => {
    await expect(`${JSON.stringify(RESULT_SCHEMAS[stage], null, 2)}\n`).toMatchFileSnapshot(
      `../../spec/schemas/${stage}.json`,
    );
  });
});

describe('orderTasks', () => {
  const acyclic = fc
    .array(fc.array(fc.nat()), { minLength: 1, maxLength: 12 })
    .map((rows) =>
      rows.map((picks, index) => ({
        id: `t${index}`,
        depends_on: index ? picks.map((pick) => `t${pick % index}`) : [],
      })),
    )
    .chain((tasks) => fc.shuffledSubarray(tasks, { minLength: tasks.length }));

  test('puts every task after its dependencies', () => {
    fc.assert(
      fc.property(acyclic, (tasks) => {
        const ids = orderTasks(tasks).ordered.map(({ id }) => id);
        expect(ids).toHaveLength(tasks.length);
        for (const { id, depends_on } of tasks)
          for (const needed of depends_on) expect(ids.indexOf(needed)).toBeLessThan(ids.indexOf(id));
      }),
    );
  });

  test('finds a cycle, and a repeated id, in any plan', () => {
    fc.assert(
      fc.property(acyclic, (tasks) => {
        expect(
          orderTasks([...tasks, { id: 'x', depends_on: ['y'] }, { id: 'y', depends_on: ['t0', 'x'] }]).problem,
        ).toMatch(/cycle among x, y/);
        expect(orderTasks([...tasks, tasks[0]]).problem).toMatch(/two tasks/);
      }),
    );
  });
});
