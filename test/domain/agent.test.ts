import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { finishTool } from '../../activities/agent/tools/finish.ts';
import { isNearlyFull, resultCharacters } from '../../src/domain/agent/compaction.ts';
import { NEW_CONVERSATION } from '../../src/domain/agent/conversation.ts';
import { extend } from '../../src/domain/agent/extend.ts';
import { judgeTrail, TRAIL_LENGTH } from '../../src/domain/agent/loops.ts';
import { describeSkill, importsIn, isNamedIn } from '../../src/domain/project/rules.ts';

describe('loops', () => {
  const verdictsOf = (steps) => steps.map((_, index) => judgeTrail(steps.slice(0, index + 1).slice(-TRAIL_LENGTH)));

  test('a short cycle gets one nudge and is then stopped, whatever came before', () => {
    fc.assert(
      fc.property(fc.nat(30), fc.integer({ min: 1, max: 4 }), (before, cycle) => {
        const steps = [
          ...Array.from({ length: before }, (_, index) => `new ${index}`),
          ...Array.from({ length: Math.max(8, cycle * 5) }, (_, index) => `same ${index % cycle}`),
        ];
        const verdicts = verdictsOf(steps);
        expect([verdicts.filter(Boolean), verdicts.at(-1)]).toEqual([['nudge', 'stop'], 'stop']);
      }),
    );
  });

  test('a repeated call between different calls is not a loop', () =>
    expect(
      verdictsOf(Array.from({ length: 60 }, (_, index) => (index % 2 ? 'test' : `edit ${index}`))).filter(Boolean),
    ).toEqual([]));
});

describe('dropping images', () => {
  const usage = { input: 1, output: 1 };
  const thought = {
    type: 'model_reply',
    reply: {
      usage,
      parts: [
        { type: 'reasoning', text: 'Signed.' },
        { type: 'text', text: 'Hm.' },
      ],
    },
  };
  const shown = (image) => ({
    type: 'turn_input',
    messages: [{ role: 'user', text: '', images: image ? [image] : [] }],
  });
  const seen = extend(NEW_CONVERSATION, [shown(), thought, shown('old'), thought, shown('new')]);
  const kept = (event) =>
    extend(seen, [event]).messages.map(({ images, parts }) => (parts ? parts[0].type : images.join()));

  test('that the model has not seen leaves signed reasoning intact', () =>
    expect(kept({ type: 'images_refused', isOnlyNew: true })).toEqual(['', 'reasoning', 'old', 'reasoning', '']));

  test('that the model has seen also drops the reasoning signed over them', () =>
    expect(kept({ type: 'images_refused' })).toEqual(['', 'reasoning', '', 'text', '']));
});

test('compaction starts long before a large window is full, and tool results are sized to fit a small one', () => {
  const at = (tokens) => ({ messages: [{ role: 'assistant', parts: [] }], measured: { tokens, messages: 1 } });
  expect([150_000, 190_000].map((tokens) => isNearlyFull(at(tokens), 1_000_000))).toEqual([false, true]);
  expect([resultCharacters(1_000_000, 1), resultCharacters(16_000, 1), resultCharacters(16_000, 8)]).toEqual([
    30_000, 6400, 2000,
  ]);
});

test("`finish` has the stage's schema, or one for all stages where the provider caches tools first", () => {
  expect(finishTool('build', 'implement', false).schema.required).toEqual(['title', 'summary']);
  const [first, ...others] = ['plan', 'review', 'build', 'verify'].map((stage) => finishTool(stage, 'implement', true));
  expect(others).toEqual(Array(3).fill(first));
  expect([first.schema.required, first.schema.properties.verdict.enum.length]).toEqual([['summary'], 5]);
  expect(Object.keys(finishTool('code', 'tests', false).schema.properties)).toEqual(['title', 'summary']);
});

describe('rules', () => {
  test('import paths written in prose, but not in code or e-mail addresses', () =>
    expect(importsIn('See @docs/style.md. Not `@code.md`, nor a@b.org\n\n```\n@fenced.md\n```\n@../up.md')).toEqual([
      'docs/style.md',
      '../up.md',
    ]));

  test.for([
    ['{"path":"web/a.txt"}', true],
    ['cd web && make', true],
    ['cat /workspace/web/a ./web/b', true],
    ['the web page, cobweb/a, src/web/a and cd web2', false],
  ])('of a folder are reached by %s: %s', ([text, expected]) => expect(isNamedIn('web', text)).toBe(expected));

  test.for([
    [
      '---\nname: release\ndescription: >\n  Cuts a\n  release.\n---\nSteps',
      '- release (s/x/SKILL.md): Cuts a release.',
    ],
    ['---\ndescription: Use when: asked\n---', '- x (s/x/SKILL.md): Use when: asked'],
    ['No front matter', undefined],
  ])('list the skill %j', ([text, line]) => expect(describeSkill('s/x/SKILL.md', text)).toBe(line));
});
