import nock from 'nock';
import { describe, expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readModelSettings } from '../../src/config/model.ts';
import { isPromptTooLong } from '../../src/model/errors.ts';
import { checkModel } from '../../src/roles/model-check.ts';
import { ANY_ACCESS, callOnce, modelFor, OPENING, refuseWith, useNock } from '../support/providers.ts';

useNock();

/** Makes one call that the server refuses in the end, and returns its requests' bodies and its error. */
async function refusedCall(settings, errors = [], messages = OPENING) {
  const sent = refuseWith(...errors);
  const error = await callOnce(await modelFor({ ...ANY_ACCESS, ...settings }), messages).catch((thrown) => thrown);
  return { bodies: sent.map(({ body }) => body), error };
}

describe('reasoning that is turned off', () => {
  const off = (model, errors?) => refusedCall({ PULLHAND_MODEL: model, PULLHAND_MODEL_REASONING: 'off' }, errors);
  const low = { output_config: { effort: 'low' } };
  const gemini = (thinkingConfig) => ({ generationConfig: { thinkingConfig } });

  test.for([
    ['anthropic/claude-sonnet-5', { thinking: { type: 'disabled' }, ...low }],
    ['anthropic/claude-sonnet-5-5', { thinking: { type: 'between_tools' }, ...low }],
    ['anthropic/claude-opus-5-5', low],
    [
      'bedrock/us.anthropic.claude-sonnet-5',
      { additionalModelRequestFields: { thinking: { type: 'disabled' }, ...low } },
    ],
    ['bedrock/openai.gpt-oss-120b-1:0', { additionalModelRequestFields: { reasoning_effort: 'low' } }],
    ['openai/gpt-5.2', { reasoning: { effort: 'none' } }],
    ['openai/gpt-6.1-sol', { reasoning: { effort: 'low' } }],
    ['google/gemini-2.5-flash', gemini({ thinkingBudget: 0 })],
    ['google/gemini-3.5-flash', gemini({ thinkingLevel: 'minimal' })],
    ['openrouter/z-ai/glm-4.6', { reasoning: { effort: 'none' } }],
    ['openai-compatible/x', { reasoning_effort: 'none' }],
  ])('is asked for as %s expects', async ([model, expected]) => {
    expect((await off(model)).bodies).toMatchObject([expected]);
  });

  test.for([
    [
      'openai/gpt-5',
      { message: "'none' is not supported.", param: 'reasoning.effort' },
      { reasoning: { effort: 'low' } },
    ],
    ['openrouter/x/y', { message: 'Reasoning is mandatory here.' }, { reasoning: { effort: 'low' } }],
    ['google/gemini-2.5-pro', { message: 'It only works in thinking mode.' }, gemini({ thinkingBudget: 2048 })],
    [
      'bedrock/us.anthropic.claude-opus-5-5',
      { message: 'thinking.type.disabled is not supported' },
      { additionalModelRequestFields: { thinking: { type: 'adaptive' }, ...low } },
    ],
  ])('becomes the lowest effort if %s must reason', async ([model, error, expected]) => {
    expect((await off(model, [[400, error]])).bodies[1]).toMatchObject(expected);
  });

  test('is left unsaid if the server takes no effort at all', async () => {
    const { bodies } = await off('openai-compatible/x', Array(2).fill([400, { message: 'Unknown: reasoning_effort' }]));
    expect(bodies.map((body) => body.reasoning_effort)).toEqual(['none', 'low', undefined]);
  });
});

describe('the output limit', () => {
  const settings = { PULLHAND_MODEL: 'openai/gpt-5' };
  const limitsOf = ({ bodies }) => bodies.map((body) => body.max_output_tokens);
  const message = 'Request too large for tokens per min: Limit 9000, Requested 35000.';

  test("rises to the model's own after a reply was cut off, unless the operator has set it", async () => {
    const messages = [...OPENING, { role: 'assistant', parts: [], isCutOff: true }, { role: 'user', text: 'Again.' }];
    expect(limitsOf(await refusedCall(settings, [], messages))).toEqual([128_000]);
    expect(limitsOf(await refusedCall({ ...settings, PULLHAND_MODEL_OUTPUT: '5000' }, [], messages))).toEqual([5000]);
  });

  test.for([429, 413])(
    'is lowered when a %i says that the request exceeds a rate limit, which the error then names',
    async (status) => {
      const call = await refusedCall(settings, Array(4).fill([status, { message }]));
      expect(limitsOf(call)).toEqual([32_000, 16_000, 8000, 4000]);
      expect(call.error).toMatchObject({
        code: 'ModelUnavailable',
        retryable: false,
        message: expect.stringContaining('rate limit'),
      });
      expect(isPromptTooLong(call.error)).toBe(true);
    },
  );
});

test.for([
  ['two calls at once', [2, 0], /^made 2 calls at once, read their results/],
  ['one call at a time', [1, 1, 0], /^called read, read its result/],
])('the check of a model accepts %s', async ([, counts, summary]) => {
  for (const count of counts) {
    nock('https://gateway.test')
      .post('/v1/chat/completions')
      .reply(200, (_, { messages }) => {
        const call = (index) => ({ index, id: `c${index}`, function: { name: 'read', arguments: '{}' } });
        const delta = count ? { tool_calls: [0, 1].slice(0, count).map(call) } : { content: messages.at(-1).content };
        return `data: ${JSON.stringify({ choices: [{ delta, finish_reason: 'stop' }] })}\n\n`;
      });
  }
  const known = { PULLHAND_MODEL: 'openai-compatible/x', PULLHAND_MODEL_CONTEXT: '64000', PULLHAND_MODEL_PRICE: '0,0' };
  const report = await checkModel(readModelSettings(new Env({ ...ANY_ACCESS, ...known })));
  expect(report).toMatchObject({ summary: expect.stringMatching(summary), warnings: [] });
});
