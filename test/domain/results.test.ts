import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AGENT_STAGES } from '../../activities/agent/definitions.ts';
import { sanitize } from '../../src/domain/agent/sanitizer.ts';
import { markdown } from '../support/markdown.ts';
import { readReply } from '../support/results.ts';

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
    (json) => `<think>Perhaps {"summary": "a draft"</think>It is done.\n${json}`,
    (json) => `So {"summary": "a draft"}</think>${json}`,
    (json) => `It began with {"a": in the code. Result: ${json}`,
  ];

  test('gives the result back however it is wrapped, even one with fences of its own', () => {
    fc.assert(
      fc.property(
        result,
        fc.constantFrom(...wrappers),
        (json, wrap) => void expect(sanitize(wrap(json)).at(-1)).toBe(json),
      ),
    );
  });

  test('repairs nothing', () => expect(sanitize('Sure: {"a": 1,}')).toEqual(['{"a": 1,}']));

  test('takes nothing from unfinished thinking, or from inside an object that breaks off', () => {
    expect(sanitize('<think>Say {"a": 1}')).toEqual([]);
    expect(sanitize('{"a": {"b": 1}, "c": [{"d": 1}, {"e": 1}')).toHaveLength(1);
    expect(sanitize('{"'.repeat(200_000)).length).toBeLessThanOrEqual(50);
  });
});

describe('readResult', () => {
  test('treats null as a missing field, and accepts unknown fields', () => {
    expect(
      readReply('review', '{"verdict":"proceed","summary":"Fine.","questions":null,"mood":1}').result,
    ).toMatchObject({ verdict: 'proceed' });
  });

  test('takes the last valid object, including a finish call written as text', () => {
    const result = (summary) => JSON.stringify({ verdict: 'pass', summary });
    const reply = `For example ${result('Example.')}. Mine: ${result('Mine.')} It printed {"ok": true}.`;
    expect(readReply('verify', reply).result.summary).toBe('Mine.');
    const written = `<tool_call>{"name": "finish", "arguments": ${result('Written.')}}</tool_call>`;
    expect(readReply('verify', written).result.summary).toBe('Written.');
  });

  test.for([
    ['review', '{"verdict":', 'MalformedLlmOutput', /JSON/],
    ['review', 'null', 'MalformedLlmOutput', /no JSON object/],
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
    expect(readReply(stage, reply).failure).toMatchObject({ code, output: expect.stringMatching(output) });
  });

  test.for(Object.keys(AGENT_STAGES))('and the spec pack have the same %s schema', async (stage) => {
    await expect(`${JSON.stringify(AGENT_STAGES[stage].schema, null, 2)}\n`).toMatchFileSnapshot(
      `../../spec/schemas/${stage}.json`,
    );
  });
});

test('each agent stage has its prompt, and the inspector knows its persona', async () => {
  const stages = Object.entries(AGENT_STAGES).sort();
  expect(stages.filter(([name]) => !existsSync(`spec/prompts/${name}.md`))).toEqual([]);
  const file = 'src/inspector/run/stage-personas.ts';
  const rows = stages.map(([name, { persona }]) => `  ${name}: '${persona}',\n`).join('');
  await expect(readFileSync(file, 'utf8').replace(/(?<= = \{\n)[^}]*/, rows)).toMatchFileSnapshot(`../../${file}`);
});
