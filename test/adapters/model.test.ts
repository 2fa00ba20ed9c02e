import nock from 'nock';
import { describe, expect, test } from 'vitest';
import { after, answerWith, callOnce, exchange, modelFor, OPENING, SCHEMA, useNock } from '../support/providers.ts';

useNock();

describe('Anthropic', () => {
  const settings = { PULLHAND_MODEL: 'anthropic/claude-sonnet-4-5', ANTHROPIC_API_KEY: 'the-key' };
  const url = 'https://api.anthropic.com/v1/messages';
  const block = (index, content_block, ...deltas) => [
    { type: 'content_block_start', index, content_block },
    ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
    { type: 'content_block_stop', index },
  ];
  const usage = {
    input_tokens: 100,
    cache_read_input_tokens: 10_000,
    cache_creation_input_tokens: 1000,
    output_tokens: 1,
  };
  const events = [
    {
      type: 'message_start',
      message: { id: 'msg_1', type: 'message', role: 'assistant', model: 'claude-sonnet-4-5', content: [], usage },
    },
    ...block(
      0,
      { type: 'thinking', thinking: '' },
      { type: 'thinking_delta', thinking: 'Look first.' },
      { type: 'signature_delta', signature: 'SIGNED' },
    ),
    ...block(1, { type: 'redacted_thinking', data: 'SEALED' }),
    ...block(
      2,
      { type: 'tool_use', id: 'toolu_1', name: 'bash', input: {} },
      ...['{"command"', ':"ls"}'].map((partial_json) => ({ type: 'input_json_delta', partial_json })),
    ),
    { type: 'message_delta', delta: { stop_reason: 'tool_use', stop_sequence: null }, usage: { output_tokens: 200 } },
    { type: 'message_stop' },
  ];
  const cache_control = { type: 'ephemeral' };

  test('gets its key, the labels, the tools and cache markers', async () => {
    const { headers, body } = await exchange(settings, url, events);
    expect(headers).toMatchObject({
      'x-api-key': 'the-key',
      'anthropic-version': '2023-06-01',
      'x-pullhand-run': 'r1',
      'x-pullhand-repo': 'a/b',
      'x-pullhand-stage': 'build',
      'x-pullhand-task': 't',
    });
    expect(body).toMatchObject({
      model: 'claude-sonnet-4-5',
      stream: true,
      max_tokens: 32_000,
      thinking: { type: 'enabled', budget_tokens: 8192 },
      tools: [{ name: 'bash', description: 'Runs.', input_schema: SCHEMA }],
      system: [{ type: 'text', text: 'You build.', cache_control }],
      messages: [{ role: 'user', content: [{ type: 'text', text: 'Fix it.', cache_control }] }],
    });
  });

  test('is charged at its rates for uncached, cache-write and cache-read tokens', async () => {
    const { reply } = await exchange(settings, url, events);
    expect(reply.usage).toEqual({ input: 11_100, cacheRead: 10_000, cacheWrite: 1000, output: 200 });
    expect(reply.costUsd).toBeCloseTo((100 * 3 + 1000 * 3.75 + 10_000 * 0.3 + 200 * 15) / 1e6, 9);
  });

  test('gets its thinking back unchanged, before the call that it led to', async () => {
    const { reply } = await exchange(settings, url, events);
    const { body } = await exchange(settings, url, events, after(reply, true));
    expect(body.messages.slice(1)).toEqual([
      {
        role: 'assistant',
        content: [
          { type: 'thinking', thinking: 'Look first.', signature: 'SIGNED' },
          { type: 'redacted_thinking', data: 'SEALED' },
          { type: 'tool_use', id: 'toolu_1', name: 'bash', input: { command: 'ls' } },
        ],
      },
      {
        role: 'user',
        content: [{ type: 'tool_result', tool_use_id: 'toolu_1', content: 'a.txt', is_error: true, cache_control }],
      },
    ]);
    expect(JSON.stringify(body).match(/cache_control/g)).toHaveLength(3);
  });

  test('is sent no empty reply and no call that is not an object', async () => {
    const parts = [
      { type: 'text', text: ' ' },
      { type: 'call', id: 'toolu_1', name: 'bash', input: '{"comm' },
    ];
    const { body } = await exchange(settings, url, events, [
      ...after({ parts }),
      { role: 'assistant', parts: [] },
      { role: 'user', text: 'Again.' },
    ]);
    expect(body.messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'user']);
    expect(body.messages[1].content).toEqual([{ type: 'tool_use', id: 'toolu_1', name: 'bash', input: {} }]);
  });

  test.for([
    ['claude-sonnet-4-5', { thinking: { type: 'enabled', budget_tokens: 16_000 } }],
    ['claude-opus-4-7', { thinking: { type: 'adaptive' }, output_config: { effort: 'high' } }],
  ])('gets the thinking options that %s expects', async ([id, expected]) => {
    expect(
      (
        await exchange(
          { ...settings, PULLHAND_MODEL: `anthropic/${id}`, PULLHAND_MODEL_REASONING: 'high' },
          url,
          events,
        )
      ).body,
    ).toMatchObject(expected);
  });

  test('thinks by default, and is never forced to call a tool', async () => {
    const { body } = await exchange({ ...settings, PULLHAND_MODEL: 'anthropic/claude-sonnet-5-5' }, url, events);
    expect([body.max_tokens, body.thinking.type, body.tool_choice]).toEqual([32_000, 'adaptive', undefined]);
  });

  test("gets no thinking signed by another model, and caches the shared prefix separately from the stage's prompt", async () => {
    const { reply } = await exchange(settings, url, events);
    const [system, shared, ...steps] = after({ ...reply, model: 'anthropic/other' });
    const { body } = await exchange(settings, url, events, [system, shared, { role: 'user', text: 'Job.' }, ...steps]);
    expect(body.messages[0].content[0]).toEqual({ type: 'text', text: 'Fix it.', cache_control });
    expect(body.messages[1].content.map(({ type }) => type)).toEqual(['tool_use']);
    expect(JSON.stringify(body).match(/cache_control/g)).toHaveLength(4);
  });

  test('reports a refusal with its reason and cost', async () => {
    const stop_details = { type: 'refusal', category: 'cyber', explanation: 'It asks for an exploit.' };
    const end = { type: 'message_delta', delta: { stop_reason: 'refusal', stop_details }, usage: { output_tokens: 1 } };
    await expect(exchange(settings, url, [events[0], end, events.at(-1)])).rejects.toMatchObject({
      code: 'ModelRefused',
      retryable: false,
      output: 'refusal: It asks for an exploit.',
      reply: { costUsd: expect.any(Number) },
    });
  });

  const failure = (type) => ({ type: 'error', error: { type, message: 'Sorry.' } });

  test.for([
    ['breaks off', events.slice(0, 4), true],
    ['fails in the middle of a reply', [...events.slice(0, 4), failure('api_error')], true],
    ['fails before the reply', [events[0], failure('api_error')], false],
    ['reports overload before the reply', [events[0], failure('overloaded_error')], false],
    ['reports overload in the middle of a reply', [...events.slice(0, 4), failure('overloaded_error')], false],
  ])('is retried, a few times or as in an outage, if its stream %s', async ([, broken, isBrokenReply]) => {
    await expect(exchange(settings, url, broken)).rejects.toMatchObject({ retryable: true, isBrokenReply });
  });

  test('has a tool that it ran itself left out of the reply', async () => {
    const search = block(0, { type: 'server_tool_use', id: 'srv_1', name: 'web_search', input: { query: 'tabs' } });
    const { reply } = await exchange(settings, url, [events[0], ...search, ...events.slice(-6)]);
    expect(reply.parts.map(({ name }) => name)).toEqual(['bash']);
  });

  test('refuses an old signature, which is not taken for a refusal of the thinking option', async () => {
    const message = 'messages.1: Invalid `signature` in `thinking` block. A change of tools is not allowed.';
    await expect(exchange(settings, url, { status: 400, body: { error: { message } } })).rejects.toMatchObject({
      isAboutReasoning: true,
    });
  });
});

describe('OpenAI', () => {
  const settings = { PULLHAND_MODEL: 'openai/gpt-5', OPENAI_API_KEY: 'the-key' };
  const url = 'https://api.openai.com/v1/responses';
  const reasoning = { type: 'reasoning', id: 'rs_1', summary: [] };
  const call = { type: 'function_call', id: 'fc_1', call_id: 'call_1', name: 'bash' };
  const usage = {
    input_tokens: 5000,
    input_tokens_details: { cached_tokens: 4000 },
    output_tokens: 300,
    output_tokens_details: { reasoning_tokens: 250 },
  };
  const events = [
    { type: 'response.created', response: { id: 'resp_1', created_at: 1, model: 'gpt-5' } },
    { type: 'response.output_item.added', output_index: 0, item: reasoning },
    { type: 'response.output_item.done', output_index: 0, item: { ...reasoning, encrypted_content: 'SEALED' } },
    { type: 'response.output_item.added', output_index: 1, item: { ...call, arguments: '' } },
    { type: 'response.function_call_arguments.delta', output_index: 1, item_id: 'fc_1', delta: '{"command":"ls"}' },
    {
      type: 'response.output_item.done',
      output_index: 1,
      item: { ...call, arguments: '{"command":"ls"}', status: 'completed' },
    },
    { type: 'response.completed', response: { usage } },
  ];

  test('stores nothing, gets a cache key, and is charged by its usage', async () => {
    const { headers, body, reply } = await exchange(settings, url, events);
    expect(headers.authorization).toBe('Bearer the-key');
    expect(body).toMatchObject({
      model: 'gpt-5',
      stream: true,
      store: false,
      include: ['reasoning.encrypted_content'],
      prompt_cache_key: 'r1',
      reasoning: { effort: 'medium' },
      max_output_tokens: 32_000,
      tools: [{ type: 'function', name: 'bash', parameters: SCHEMA, strict: false }],
    });
    expect(reply.costUsd).toBeCloseTo((1000 * 1.25 + 4000 * 0.125 + 300 * 10) / 1e6, 9);
  });

  test('gets its encrypted reasoning back, before the call that it led to', async () => {
    const { reply } = await exchange(settings, url, events);
    expect((await exchange(settings, url, events, after(reply))).body.input.slice(2)).toMatchObject([
      { type: 'reasoning', encrypted_content: 'SEALED', summary: [] },
      { type: 'function_call', call_id: 'call_1', name: 'bash', arguments: '{"command":"ls"}' },
      { type: 'function_call_output', call_id: 'call_1', output: 'a.txt' },
    ]);
  });

  test('is waited for if it reports overload in the middle of a reply', async () => {
    const error = { type: 'service_unavailable_error', code: 'server_is_overloaded', message: 'Busy.' };
    const overloaded = [...events.slice(0, 5), { type: 'error', sequence_number: 5, error }];
    await expect(exchange(settings, url, overloaded)).rejects.toMatchObject({ retryable: true, isBrokenReply: false });
  });

  test('gives a retryable error if its stream breaks off', async () => {
    await expect(exchange(settings, url, events.slice(0, -1))).rejects.toMatchObject({ retryable: true });
  });
});

describe('a compatible server', () => {
  const settings = { PULLHAND_MODEL: 'openai-compatible/org/gpt-5', PULLHAND_MODEL_URL: 'http://model.test/v1/' };
  const url = 'http://model.test/v1/chat/completions';
  const extra_content = { google: { thought_signature: 'SIGNED' } };
  const events = [
    { choices: [{ delta: { reasoning_content: 'Look first.' } }] },
    {
      choices: [
        {
          delta: {
            tool_calls: [
              { index: 0, id: 'call_1', function: { name: 'bash', arguments: '{"command":"ls"}' }, extra_content },
            ],
          },
        },
      ],
    },
    { choices: [{ delta: {}, finish_reason: 'tool_calls' }] },
    { choices: [], usage: { prompt_tokens: 1000, completion_tokens: 100 } },
  ];

  test('needs no key, is asked for usage, and has a price only if the operator gives one', async () => {
    const { headers, body, reply } = await exchange(settings, url, events);
    expect([headers.authorization, reply.costUsd]).toEqual([undefined, null]);
    expect(body).toMatchObject({
      model: 'org/gpt-5',
      stream_options: { include_usage: true },
      tools: [{ type: 'function', function: { name: 'bash', parameters: SCHEMA } }],
    });
    const priced = { ...settings, PULLHAND_MODEL_PRICE: '2, 10' };
    expect((await exchange(priced, url, events)).reply.costUsd).toBeCloseTo(0.003, 9);
    expect((await exchange(priced, url, events.slice(0, -1))).reply.costUsd).toBeNull();
  });

  test('gets its reasoning and its thought signatures back', async () => {
    const { reply } = await exchange(settings, url, events);
    expect((await exchange(settings, url, events, after(reply))).body.messages.slice(2)).toMatchObject([
      {
        role: 'assistant',
        reasoning_content: 'Look first.',
        tool_calls: [{ id: 'call_1', function: { arguments: '{"command":"ls"}' }, extra_content }],
      },
      { role: 'tool', tool_call_id: 'call_1', content: 'a.txt' },
    ]);
  });

  test('needs no finish reason if its stream ends with the usage', async () => {
    const { reply } = await exchange(settings, url, events.toSpliced(2, 1));
    expect([reply.parts.at(-1).name, reply.usage.output]).toEqual(['bash', 100]);
    await expect(exchange(settings, url, events.slice(0, 2))).rejects.toMatchObject({ isBrokenReply: true });
  });

  test("is asked again if it rejects the model's own tool call", async () => {
    const body = { error: { type: 'invalid_request_error', code: 'tool_use_failed', message: 'No path.' } };
    for (const answer of [{ status: 400, body }, [events[0], body]])
      await expect(exchange(settings, url, answer)).rejects.toMatchObject({
        retryable: true,
        isBrokenReply: true,
        next: expect.stringContaining('calling tools'),
      });
  });

  test('prices cached tokens separately, and uses the cost that the server reports', async () => {
    const usage = { prompt_tokens: 1000, completion_tokens: 100, prompt_tokens_details: { cached_tokens: 800 } };
    const withUsage = (more) => [...events.slice(0, -1), { choices: [], usage: { ...usage, ...more } }];
    const priced = { ...settings, PULLHAND_MODEL_PRICE: '2,10,0.5' };
    expect((await exchange(priced, url, withUsage({}))).reply.costUsd).toBeCloseTo(0.0018, 9);
    expect((await exchange(settings, url, withUsage({ cost: 0.25 }))).reply.costUsd).toBe(0.25);
  });

  test.for([
    ['api.deepseek.com', ['Look first.', '']],
    ['api.groq.com', [undefined, undefined]],
  ])('at %s gets reasoning back in the format that it expects', async ([host, expected]) => {
    const there = [
      { ...settings, PULLHAND_MODEL_URL: `https://${host}/v1` },
      `https://${host}/v1/chat/completions`,
      events,
    ];
    const { reply } = await exchange(...there);
    const unreasoned = after({ ...reply, parts: reply.parts.slice(1) }).slice(2);
    const { body } = await exchange(...there, [...after(reply), ...unreasoned]);
    expect([2, 4].map((index) => body.messages[index].reasoning_content)).toEqual(expected);
  });

  test.for([
    ["Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead.", { max_completion_tokens: 32_000 }],
    ['Invalid max_tokens value, the valid range of max_tokens is [1, 16384]', { max_tokens: 16_000 }],
    ['"small" does not support thinking', { reasoning_effort: undefined }],
    ['This model does not support effort level high', { reasoning_effort: undefined }],
  ])('that says "%s" gets a corrected request from then on', async ([message, expected]) => {
    const model = await modelFor({ ...settings, PULLHAND_MODEL_REASONING: 'high' });
    const sent = [{ status: 400, body: { error: { message } } }, events, events].map((each) => answerWith(url, each));
    await callOnce(model);
    await callOnce(model);
    expect(sent[0].body).toMatchObject({ max_tokens: 32_000, reasoning_effort: 'high' });
    for (const [name, value] of Object.entries(expected))
      expect([sent[1].body[name], sent[2].body[name]]).toEqual([value, value]);
  });

  test('is asked for no more output than fits its window, once it has reported the window', async () => {
    const model = await modelFor(settings);
    answerWith(url, { status: 400, body: { error: { message: 'The maximum context length is 32768 tokens.' } } });
    await expect(callOnce(model)).rejects.toMatchObject({ code: 'ContextWindowExceeded' });
    const sent = answerWith(url, events);
    await callOnce(model, OPENING, { tokens: { estimate: 26_000, lastInput: 0 } });
    expect([model.window, sent.body.max_tokens]).toEqual([32_768, 4167]);
  });

  test.for([
    ['fewer tokens than words', 'word '.repeat(3000), 0, 'ContextWindowExceeded'],
    ['fewer tokens than last time', 'Go on.', 3500, 'ContextWindowExceeded'],
    ['few tokens in a text of dashes', '-'.repeat(100_000), 0, undefined],
  ])('that counts %s is checked for truncation by that count', async ([, text, lastInput, code]) => {
    answerWith(url, events);
    const call = callOnce(await modelFor(settings), [{ role: 'user', text }], { tokens: { estimate: 0, lastInput } });
    expect((await call.catch((error) => error)).code).toBe(code);
  });

  test.for([
    [401, 'Wrong key: the-key', {}, { retryable: false, output: 'Wrong key: [key]' }],
    [404, 'No such model', {}, { retryable: false, message: expect.stringContaining('PULLHAND_MODEL_URL') }],
    [429, 'You exceeded your current quota', {}, { retryable: false }],
    [429, 'Slow down', { 'retry-after': '7' }, { retryable: true, retryAfterMs: 7000 }],
    [400, 'prompt is too long: 210000 tokens > 200000 maximum', {}, { code: 'ContextWindowExceeded' }],
    [400, 'the request exceeds the available context size', {}, { code: 'ContextWindowExceeded' }],
    [529, 'Overloaded', {}, { retryable: true }],
    [429, 'You exceeded your current quota. Please retry in 33.5s.', {}, { retryable: true, retryAfterMs: 33_500 }],
    [429, 'Rate limit reached. Please try again in 1m2s.', {}, { retryable: true, retryAfterMs: 62_000 }],
    [429, 'enforced_spend_limit_reached', {}, { retryable: false, next: expect.stringContaining('credit') }],
    [402, 'Insufficient Balance', {}, { retryable: false, output: 'Insufficient Balance' }],
    [400, 'Your credit balance is too low', {}, { message: expect.stringContaining('no credit') }],
    [400, "The prompt triggered Azure OpenAI's content management policy", {}, { code: 'ModelRefused' }],
    [400, 'This model identifier is invalid', {}, { message: expect.stringContaining('`PULLHAND_MODEL`') }],
    [400, 'Send anthropic-workspace-id', {}, { next: expect.stringContaining('ANTHROPIC_WORKSPACE_ID') }],
    [400, 'small does not support tools', {}, { message: 'The model or its server cannot call tools.' }],
  ])('that answers %i, "%s", is called once and its error classified', async ([status, message, headers, expected]) => {
    const refusal = { status, headers, body: { error: { message } } };
    await expect(exchange({ ...settings, PULLHAND_MODEL_KEY: 'the-key' }, url, refusal)).rejects.toMatchObject({
      code: 'ModelUnavailable',
      ...expected,
    });
  });
});

test.for([
  ['an untrusted certificate', (post) => post.replyWithError('self-signed certificate'), false, false],
  ['a server that takes no POST', (post) => post.reply(501), false, false],
  ['a page in place of a stream', (post) => post.reply(200, '<html>'), true, true],
  ['a server that is down', (post) => post.reply(503), true, false],
])('only an outage is retryable: %s', async ([, answer, retryable, isBrokenReply]) => {
  answer(nock('https://models.test').post('/v1/chat/completions'));
  const model = await modelFor({ PULLHAND_MODEL: 'openai-compatible/x', PULLHAND_MODEL_URL: 'https://models.test/v1' });
  await expect(callOnce(model)).rejects.toMatchObject({ code: 'ModelUnavailable', retryable, isBrokenReply });
});
