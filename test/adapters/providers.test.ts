import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import nock from 'nock';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readModelChoices } from '../../src/config/model.ts';
import { portableSchema } from '../../src/model/schemas.ts';
import {
  after,
  afterTwoCalls,
  answerWith,
  callOnce,
  exchange,
  modelFor,
  OPENING,
  SCHEMA,
  useNock,
} from '../support/providers.ts';

useNock();

const GEMINI_EVENTS = [
  { candidates: [{ content: { role: 'model', parts: [{ text: 'Look first.', thought: true }] } }] },
  {
    candidates: [
      {
        content: {
          role: 'model',
          parts: [{ functionCall: { name: 'bash', args: { command: 'ls' } }, thoughtSignature: 'SIGNED' }],
        },
        finishReason: 'STOP',
      },
    ],
    usageMetadata: {
      promptTokenCount: 5000,
      cachedContentTokenCount: 4000,
      candidatesTokenCount: 20,
      thoughtsTokenCount: 80,
    },
  },
];

describe('Google', () => {
  const settings = { PULLHAND_MODEL: 'google/gemini-3.1-pro-preview', GEMINI_API_KEY: 'the-key' };
  const url = 'https://generativelanguage.googleapis.com/v1beta/models/gemini-3.1-pro-preview:streamGenerateContent';

  test('thinks, is charged by its usage, and gets its thought signature back', async () => {
    const { headers, body, reply } = await exchange(settings, url, GEMINI_EVENTS);
    expect(headers['x-goog-api-key']).toBe('the-key');
    expect(body).toMatchObject({
      systemInstruction: { parts: [{ text: 'You build.' }] },
      generationConfig: { maxOutputTokens: 32_000, thinkingConfig: { includeThoughts: true } },
      tools: [{ functionDeclarations: [{ name: 'bash' }] }],
    });
    expect([reply.usage, reply.costUsd > 0]).toEqual([
      { input: 5000, cacheRead: 4000, cacheWrite: 0, output: 100 },
      true,
    ]);
    const [, said, result] = (await exchange(settings, url, GEMINI_EVENTS, after(reply))).body.contents;
    expect(said.parts.at(-1)).toMatchObject({ functionCall: { name: 'bash' }, thoughtSignature: 'SIGNED' });
    expect(result.parts).toMatchObject([{ functionResponse: { name: 'bash' } }]);
  });

  test.for([
    ['GenerateRequestsPerMinutePerProjectPerModel', { retryable: true, retryAfterMs: 33_000 }],
    ['GenerateRequestsPerDayPerProjectPerModel', { retryable: false, next: expect.stringContaining('tomorrow') }],
  ])("over the quota %s is classified by the error's details, which come in an array", async ([quotaId, expected]) => {
    const message = 'You exceeded your current quota, please check your plan and billing details.';
    const details = [{ violations: [{ quotaId }] }, { retryDelay: '33s' }];
    const body = [{ error: { code: 429, status: 'RESOURCE_EXHAUSTED', message, details } }];
    await expect(exchange(settings, url, { status: 429, body })).rejects.toMatchObject({
      ...expected,
      output: message,
    });
  });

  test("gets the results of one reply's calls in one message", async () => {
    const { contents } = (await exchange(settings, url, GEMINI_EVENTS, afterTwoCalls())).body;
    expect(
      contents.slice(2).map(({ parts }) => parts.map(({ functionResponse }) => functionResponse.response.content)),
    ).toEqual([['first', 'second']]);
  });

  test('reports a blocked prompt as a refusal', async () => {
    const blocked = [{ promptFeedback: { blockReason: 'PROHIBITED_CONTENT' } }];
    await expect(exchange(settings, url, blocked)).rejects.toMatchObject({
      code: 'ModelRefused',
      output: 'PROHIBITED_CONTENT',
    });
  });
});

test('OpenRouter gets cache markers for Claude and its reasoning details back, and reports the cost of a call', async () => {
  const settings = { PULLHAND_MODEL: 'openrouter/anthropic/claude-sonnet-5.5', OPENROUTER_API_KEY: 'the-key' };
  const url = 'https://openrouter.ai/api/v1/chat/completions';
  const reasoning_details = [
    { type: 'reasoning.text', text: 'Look first.', signature: 'SIGNED', format: 'anthropic-claude-v1' },
  ];
  const call = { index: 0, id: 'toolu_1', type: 'function', function: { name: 'bash', arguments: '{"command":"ls"}' } };
  const events = [
    { choices: [{ delta: { role: 'assistant', reasoning_details } }] },
    { choices: [{ delta: { tool_calls: [call] }, finish_reason: 'tool_calls' }] },
    { choices: [], usage: { prompt_tokens: 1000, completion_tokens: 100, total_tokens: 1100, cost: 0.0123 } },
  ];
  const { headers, body, reply } = await exchange(settings, url, events);
  expect([headers.authorization, reply.costUsd]).toEqual(['Bearer the-key', 0.0123]);
  expect(body).toMatchObject({
    model: 'anthropic/claude-sonnet-5.5',
    reasoning: { enabled: true },
    max_tokens: 32_000,
  });
  expect(body.messages.map(({ content }) => content[0].cache_control)).toEqual(Array(2).fill({ type: 'ephemeral' }));
  expect((await exchange(settings, url, events, after(reply))).body.messages[2]).toMatchObject({ reasoning_details });

  const failed = [{ error: { code: 402, message: 'Provider returned error', metadata: { raw: 'No credit' } } }];
  await expect(exchange(settings, url, failed)).rejects.toMatchObject({
    retryable: false,
    output: 'Provider returned error: No credit',
  });
});

describe('OpenRouter', () => {
  const settings = { PULLHAND_MODEL: 'openrouter/anthropic/claude-sonnet-5.5', OPENROUTER_API_KEY: 'the-key' };
  const url = 'https://openrouter.ai/api/v1/chat/completions';
  const ending = (finish_reason) => ({ choices: [{ delta: { content: 'Done.' }, finish_reason }] });

  test("gets a cache marker on the last result's text, and on no whole message", async () => {
    const { messages } = (await exchange(settings, url, [ending('stop')], afterTwoCalls())).body;
    expect(messages.filter((message) => 'cache_control' in message)).toEqual([]);
    expect(messages.slice(3).map(({ content }) => content)).toEqual([
      [{ type: 'text', text: 'first' }],
      [{ type: 'text', text: 'second', cache_control: { type: 'ephemeral' } }],
    ]);
  });

  test('gets encrypted reasoning back from a reply that has only text', async () => {
    const reasoning_details = [{ type: 'reasoning.encrypted', data: 'SEALED', format: 'openai-responses-v1' }];
    const { reply } = await exchange(settings, url, [{ choices: [{ delta: { reasoning_details } }] }, ending('stop')]);
    const messages = [...OPENING, { role: 'assistant', ...reply }, { role: 'user', text: 'Go on.' }];
    expect((await exchange(settings, url, [ending('stop')], messages)).body.messages[2]).toMatchObject({
      reasoning_details,
    });
  });

  test('gives a reply that is cut off and paid for, although an error follows it', async () => {
    const usage = { prompt_tokens: 70, completion_tokens: 30, total_tokens: 100, cost: 0.5 };
    const last = { error: { code: 400, message: 'No more tokens' }, choices: [], usage };
    expect((await exchange(settings, url, [ending('length'), last])).reply).toMatchObject({
      isCutOff: true,
      usage: { input: 70, output: 30 },
      costUsd: 0.5,
    });
  });
});

test('Azure is asked to reason whatever the deployment is called, and gets its reasoning back', async () => {
  const settings = { PULLHAND_MODEL: 'azure/team-main', AZURE_RESOURCE_NAME: 'acme', AZURE_API_KEY: 'the-key' };
  const url = 'https://acme.openai.azure.com/openai/v1/responses';
  const reasoning = { type: 'reasoning', id: 'rs_1', summary: [], encrypted_content: 'SEALED' };
  const call = {
    type: 'function_call',
    id: 'fc_1',
    call_id: 'call_1',
    name: 'bash',
    arguments: '{}',
    status: 'completed',
  };
  const events = [
    ...[reasoning, call].flatMap((item, output_index) =>
      ['added', 'done'].map((state) => ({ type: `response.output_item.${state}`, output_index, item })),
    ),
    { type: 'response.completed', response: { usage: { input_tokens: 10, output_tokens: 5 } } },
  ];
  const { headers, body, reply } = await exchange(settings, url, events);
  expect(headers['api-key']).toBe('the-key');
  expect(body).toMatchObject({
    model: 'team-main',
    store: false,
    reasoning: { effort: 'medium' },
    include: ['reasoning.encrypted_content'],
  });
  expect((await exchange(settings, url, events, after(reply))).body.input[2]).toMatchObject({
    encrypted_content: 'SEALED',
  });
});

describe('Bedrock', () => {
  const id = 'global.anthropic.claude-sonnet-5-5';
  const place = { PULLHAND_MODEL: `bedrock/${id}`, AWS_REGION: 'eu-west-1' };
  const url = `https://bedrock-runtime.eu-west-1.amazonaws.com/model/${id}/converse-stream`;

  /** One message of AWS's event stream: two lengths, their checksum, the headers, the payload, and a checksum of all. */
  function frame([type, payload]) {
    const number = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
    const header = ([name, value]) =>
      [[name.length], name, [7, 0, value.length], value].map((part) => Buffer.from(part));
    const kind = type.endsWith('Exception') ? 'exception' : 'event';
    const headers = Buffer.concat(Object.entries({ ':message-type': kind, [`:${kind}-type`]: type }).flatMap(header));
    const body = Buffer.from(JSON.stringify(payload));
    const lengths = Buffer.concat([number(16 + headers.length + body.length), number(headers.length)]);
    const start = Buffer.concat([lengths, number(crc32(lengths)), headers, body]);
    return Buffer.concat([start, number(crc32(start))]);
  }
  const frames = [
    ['contentBlockDelta', { contentBlockIndex: 0, delta: { reasoningContent: { text: 'Look first.' } } }],
    ['contentBlockDelta', { contentBlockIndex: 0, delta: { reasoningContent: { signature: 'SIGNED' } } }],
    ['contentBlockStop', { contentBlockIndex: 0 }],
    ['contentBlockStart', { contentBlockIndex: 1, start: { toolUse: { toolUseId: 'use_1', name: 'bash' } } }],
    ['contentBlockDelta', { contentBlockIndex: 1, delta: { toolUse: { input: '{"command":"ls"}' } } }],
    ['contentBlockStop', { contentBlockIndex: 1 }],
    ['messageStop', { stopReason: 'tool_use' }],
    ['metadata', { usage: { inputTokens: 100, outputTokens: 20, totalTokens: 1120, cacheReadInputTokens: 1000 } }],
  ];
  const answer = { status: 200, body: Buffer.concat(frames.map(frame)) };

  test('gets cache points and its reasoning back, and is charged by its usage', async () => {
    const settings = { ...place, AWS_BEARER_TOKEN_BEDROCK: 'the-key' };
    const { headers, body, reply } = await exchange(settings, url, answer);
    const cachePoint = { cachePoint: { type: 'default' } };
    expect([headers.authorization, reply.usage.input, reply.costUsd > 0]).toEqual(['Bearer the-key', 1100, true]);
    expect(body).toMatchObject({
      system: [{ text: 'You build.' }, cachePoint],
      messages: [{ content: [{ text: 'Fix it.' }, cachePoint] }],
      inferenceConfig: { maxTokens: 32_000 },
      additionalModelRequestFields: { thinking: { type: 'adaptive' } },
      toolConfig: { tools: [{ toolSpec: { name: 'bash', inputSchema: { json: SCHEMA } } }] },
    });
    expect((await exchange(settings, url, answer, after(reply))).body.messages[1].content[0]).toEqual({
      reasoningContent: { reasoningText: { text: 'Look first.', signature: 'SIGNED' } },
    });
  });

  test.for([
    ['throttlingException', { retryable: true, isBrokenReply: false, reason: 'rate_limit' }],
    ['serviceUnavailableException', { retryable: true, isBrokenReply: false, reason: 'down' }],
    ['modelStreamErrorException', { retryable: true, isBrokenReply: true }],
    ['validationException', { retryable: false }],
  ])('has a %s in its stream classified by that name', async ([name, expected]) => {
    const body = Buffer.concat([frames[0], [name, { message: 'Sorry.' }]].map(frame));
    await expect(
      exchange({ ...place, AWS_BEARER_TOKEN_BEDROCK: 'the-key' }, url, { status: 200, body }),
    ).rejects.toMatchObject({
      ...expected,
      output: 'Sorry.',
    });
  });

  test("gets cache points and Claude's options for a profile's ARN, until its model refuses them", async () => {
    const arn = 'arn:aws:bedrock:eu-west-1:111122223333:application-inference-profile/a1b2';
    const model = await modelFor({
      ...place,
      PULLHAND_MODEL: `bedrock/${arn}`,
      PULLHAND_MODEL_REASONING: 'high',
      AWS_BEARER_TOKEN_BEDROCK: 'the-key',
    });
    const refusal = { status: 403, body: { message: 'Your request did not allow prompt caching.' } };
    const sent = [answer, refusal, answer, answer].map((each) => answerWith(url.replace(id, arn), each));
    for (let calls = 0; calls < 3; calls++) await callOnce(model);
    expect(sent.map(({ body }) => JSON.stringify(body).includes('cachePoint'))).toEqual([true, true, false, false]);
    expect(sent[0].body.additionalModelRequestFields).toEqual({
      thinking: { type: 'adaptive' },
      output_config: { effort: 'high' },
    });
  });

  test('signs with an access key, and never shows the key in an error', async () => {
    const settings = {
      ...place,
      AWS_ACCESS_KEY_ID: 'THEID',
      AWS_SECRET_ACCESS_KEY: 'the-secret',
      AWS_SESSION_TOKEN: 'the-token',
    };
    const { headers } = await exchange(settings, url, answer);
    expect(headers.authorization).toMatch(/^AWS4-HMAC-SHA256 Credential=THEID\/\d{8}\/eu-west-1\/bedrock\//);
    const refusal = { status: 403, body: { message: 'Wrong signature for x-amz-security-token:the-token' } };
    await expect(exchange(settings, url, refusal)).rejects.toMatchObject({
      output: 'Wrong signature for x-amz-security-token:[key]',
    });
  });
});

describe('Vertex', () => {
  function serviceAccount() {
    const folder = mkdtempSync(join(tmpdir(), 'vertex-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const private_key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
      type: 'pkcs8',
      format: 'pem',
    });
    const file = join(folder, 'key.json');
    writeFileSync(file, JSON.stringify({ type: 'service_account', client_email: 'bot@acme.test', private_key }));
    nock('https://oauth2.googleapis.com')
      .post(/token$/)
      .reply(200, { access_token: 'the-token', expires_in: 3600 });
    return { GOOGLE_APPLICATION_CREDENTIALS: file, GOOGLE_VERTEX_PROJECT: 'acme' };
  }

  test("serves Gemini with a service account's token", async () => {
    const url =
      'https://aiplatform.googleapis.com/v1beta1/projects/acme/locations/global/publishers/google/models/gemini-3.5-flash:streamGenerateContent';
    const settings = {
      ...serviceAccount(),
      PULLHAND_MODEL: 'vertex/gemini-3.5-flash',
      PULLHAND_MODEL_REASONING: 'low',
    };
    const { headers, body, reply } = await exchange(settings, url, GEMINI_EVENTS);
    expect([headers.authorization, body.generationConfig.thinkingConfig.thinkingLevel]).toEqual([
      'Bearer the-token',
      'low',
    ]);
    serviceAccount();
    expect(JSON.stringify((await exchange(settings, url, GEMINI_EVENTS, after(reply))).body)).toContain(
      '"thoughtSignature":"SIGNED"',
    );
  });

  test("serves Claude in Anthropic's protocol", async () => {
    const url =
      'https://us-east5-aiplatform.googleapis.com/v1/projects/acme/locations/us-east5/publishers/anthropic/models/claude-sonnet-5-5:streamRawPredict';
    const settings = {
      ...serviceAccount(),
      PULLHAND_MODEL: 'vertex/claude-sonnet-5-5',
      GOOGLE_VERTEX_LOCATION: 'us-east5',
    };
    const { body, reply } = await exchange(settings, url, [
      { type: 'message_start', message: { usage: { input_tokens: 1000, output_tokens: 1 } } },
      { type: 'message_delta', delta: { stop_reason: 'end_turn' }, usage: { output_tokens: 5 } },
      { type: 'message_stop' },
    ]);
    expect(body).toMatchObject({
      anthropic_version: 'vertex-2023-10-16',
      thinking: { type: 'adaptive' },
      system: [{ cache_control: { type: 'ephemeral' } }],
    });
    expect(reply.costUsd).toBeGreaterThan(0);
  });
});

describe('a key goes only to its own provider', () => {
  const keys = { OPENAI_API_KEY: 'of-openai', ANTHROPIC_API_KEY: 'of-anthropic' };
  const read = (settings) => readModelChoices(new Env({ ...keys, ...settings }));

  test.for([
    ['http://localhost:8080/v1', undefined],
    ['https://api.openai.com.example/v1', undefined],
    ['https://api.openai.com/v1', 'of-openai'],
  ])('for a compatible server at %s', ([url, key]) =>
    expect(read({ PULLHAND_MODEL: 'openai-compatible/x', PULLHAND_MODEL_URL: url }).usual.key).toBe(key),
  );

  test('among several models', () => {
    const { others, fallback } = read({
      PULLHAND_MODEL: 'openai/a',
      PULLHAND_MODEL_URL: 'https://gateway.test/v1',
      PULLHAND_MODEL_KEY: 'of-gateway',
      PULLHAND_ALLOWED_MODELS: 'openai/b, anthropic/c',
      PULLHAND_MODEL_FALLBACK: 'openai-compatible/d',
      PULLHAND_MODEL_FALLBACK_URL: 'http://localhost:8080/v1',
    });
    expect([...others, fallback].map(({ url, key }) => [url, key])).toEqual([
      ['https://gateway.test/v1', 'of-gateway'],
      [undefined, 'of-anthropic'],
      ['http://localhost:8080/v1', undefined],
    ]);
  });

  test.for([
    ['anthropic', '/messages'],
    ['azure', '/responses'],
    ['google', '/models/x:streamGenerateContent'],
  ])("when %s's address redirects", async ([provider, path]) => {
    const redirect = (location) => ({ status: 307, body: '', headers: { location } });
    answerWith(`https://gateway.test/v1${path}`, redirect('/moved'));
    answerWith('https://gateway.test/moved', redirect('https://other.test/'));
    const other = answerWith('https://other.test/', []);
    const settings = { PULLHAND_MODEL_URL: 'https://gateway.test/v1', PULLHAND_MODEL_KEY: 'of-gateway' };
    const error = await callOnce(await modelFor({ ...settings, PULLHAND_MODEL: `${provider}/x` })).catch((e) => e);
    expect([error.message, error.retryable, other]).toEqual([expect.stringContaining('redirects'), false, {}]);
    expect(nock.pendingMocks()).toHaveLength(1);
  });

  test.for([
    [
      {
        PULLHAND_MODEL: 'anthropic/x',
        PULLHAND_MODEL_FALLBACK: 'anthropic/y',
        PULLHAND_MODEL_FALLBACK_URL: 'https://other.test',
      },
      /^PULLHAND_MODEL_FALLBACK_KEY is not set/,
    ],
    [
      { PULLHAND_MODEL: 'openai/x', PULLHAND_MODEL_URL: 'https://me:secret@gateway.test' },
      /without a user or a password/,
    ],
    [{ PULLHAND_MODEL: 'google/x' }, /PULLHAND_MODEL_KEY is not set, nor is GEMINI_API_KEY/],
    [{ PULLHAND_MODEL: 'azure/x', AZURE_API_KEY: 'k' }, /AZURE_RESOURCE_NAME is not set/],
    [{ PULLHAND_MODEL: 'bedrock/x', AWS_REGION: 'us-east-1' }, /AWS_ACCESS_KEY_ID is not set/],
    [{ PULLHAND_MODEL: 'openai/x', PULLHAND_MODEL_FALLBACK: 'openai-compatible/y' }, /PULLHAND_MODEL_FALLBACK_URL/],
    [{ PULLHAND_MODEL: 'openai/x', PULLHAND_ALLOWED_MODELS: 'openrouter/y' }, /^OPENROUTER_API_KEY is not set:/],
  ])('and %j names the missing variable', ([settings, message]) => expect(() => read(settings)).toThrow(message));
});

test('a schema is sent without keywords that grammars reject, and keeps fields that are named like keywords', () => {
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    anyOf: [{ properties: { ids: { type: 'array', maxItems: 9, uniqueItems: true } } }],
    properties: {
      pattern: { type: 'string', pattern: '[\\w]+', maxLength: 50_000, description: 'A glob.' },
      env: { type: 'object', patternProperties: { '^.*$': { type: 'string', pattern: '\\S' } } },
    },
    required: ['pattern'],
  };
  expect(portableSchema(schema)).toEqual({
    type: 'object',
    required: ['pattern'],
    properties: {
      ids: { type: 'array', items: {}, description: '(maxItems 9)' },
      pattern: { type: 'string', description: 'A glob. (pattern [\\w]+)' },
      env: { type: 'object', additionalProperties: { type: 'string' } },
    },
  });
});
