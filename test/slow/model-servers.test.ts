import { Hono } from 'hono';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { AGENT_STAGES } from '../../activities/agent/definitions.ts';
import { recall, share } from '../../activities/agent/tools/blackboard.ts';
import { browser } from '../../activities/agent/tools/browser.ts';
import { finishTool } from '../../activities/agent/tools/finish.ts';
import { toolDefinitions } from '../../activities/agent/tools/index.ts';
import { createModel } from '../../src/model/model.ts';
import { askServerWindow } from '../../src/model/server-window.ts';
import { checkModel } from '../../src/roles/model-check.ts';
import { listen } from '../../src/system/listen.ts';
import { ensureModel, GGUF, startLlama, startOllama, templateFile } from '../support/model-servers.ts';

beforeAll(ensureModel);

const settingsAt = (url, more?) => ({ provider: 'openai-compatible', id: 'small', url, ...more });
const labels = { run: 'r', repo: 'a/b', stage: 'build' };
const call = (model, messages, tools) => model.call({ messages, tools, labels, signal: AbortSignal.timeout(600_000) });

/** As MCP servers write them: a pattern with no anchors, a class that grammars lack, a format and a large bound. */
const MCP_TOOL = {
  name: 'mcp__tracker__find',
  description: 'Finds tickets.',
  schema: {
    type: 'object',
    properties: {
      key: { type: 'string', pattern: '[\\w-]+', maxLength: 100_000 },
      pattern: { type: 'string', format: 'regex' },
      ids: { type: 'array', maxItems: 50_000 },
    },
  },
};
const toolsOf = (stage) =>
  toolDefinitions({ stage }, finishTool(stage, 'implement', false), [share, recall, browser, MCP_TOOL]);

const CONVERSATION = [
  { role: 'system', text: 'You build.' },
  { role: 'user', text: 'The repository.' },
  { role: 'user', text: 'Your job.' },
  { role: 'assistant', parts: [{ type: 'call', id: 'call00001', name: 'read', input: '{"path":"a"}' }] },
  { role: 'tool', callId: 'call00001', name: 'read', text: 'one', isError: false },
];

test.for(['qwen2_5', 'qwen3', 'qwen3_coder', 'gptoss', 'llama3_1', 'glm4moe', 'qwen3_5_think'])(
  "llama.cpp takes every stage's tools under the template %s",
  async (template) => {
    // The tools alone overflow this window, and the server says so only once it has built its grammar from them.
    const url = await startLlama('-c', '256', '--chat-template-file', templateFile(template));
    for (const stage of Object.keys(AGENT_STAGES)) {
      const model = await createModel(settingsAt(url));
      const error = await call(model, CONVERSATION, toolsOf(stage)).catch((thrown) => thrown);
      expect([stage, error.code, error.output]).toEqual([
        stage,
        'ContextWindowExceeded',
        expect.stringMatching(/\(\d{4} tokens/),
      ]);
    }
  },
);

test('a template that rejects tool results is reported, and not retried', async () => {
  const url = await startLlama('-c', '256', '--chat-template-file', templateFile('mistral_v3'));
  await expect(call(await createModel(settingsAt(url)), CONVERSATION, toolsOf('build'))).rejects.toMatchObject({
    message: "The server's chat template refused the conversation.",
    retryable: false,
  });
});

test('the same server refuses the schemas unless they are simplified', async () => {
  const url = await startLlama('-c', '256', '--chat-template-file', templateFile('qwen2_5'));
  const tools = toolsOf('build').map(({ name, schema }) => ({
    type: 'function',
    function: { name, parameters: schema },
  }));
  const body = JSON.stringify({ messages: [{ role: 'user', content: 'Hi' }], tools });
  expect(await (await fetch(`${url}/chat/completions`, { method: 'POST', body })).text()).toMatch(/pattern/i);
});

test("a real model's tool call is parsed, and its result is taken", async () => {
  const url = await startLlama('-c', '8192', '--temp', '0', '--chat-template-file', templateFile('qwen2_5'));
  // This model was never trained for tools. So a relay makes the first request as easy as can be, and has the server's
  // grammar insist on a call.
  const parameters = { type: 'object', properties: { path: { type: 'string' } }, required: ['path'] };
  const easy = {
    messages: [{ role: 'user', content: 'Read the file word.txt.' }],
    tools: [{ type: 'function', function: { name: 'read', description: 'Reads a file', parameters } }],
    tool_choice: 'required',
    parallel_tool_calls: false,
  };
  const relay = await listen(
    new Hono().all('*', async (c) => {
      if (c.req.method === 'GET') return fetch(new URL(c.req.path, url));
      const body = await c.req.json();
      const forced = body.messages.at(-1).role === 'user' ? easy : { max_tokens: 20 };
      return fetch(`${url}/chat/completions`, { method: 'POST', body: JSON.stringify({ ...body, ...forced }) });
    }),
  );
  onTestFinished(relay.close);
  const settings = settingsAt(`${relay.origin}/v1`, { output: 256 });
  const ask = [{ role: 'user', text: 'Read the file word.txt.' }];
  const { parts, isCutOff } = await call(await createModel(settings), ask, toolsOf('build'));
  const { name, input } = parts.find(({ type }) => type === 'call');
  expect([name, JSON.parse(input), isCutOff]).toEqual([
    'read',
    expect.objectContaining({ path: expect.any(String) }),
    false,
  ]);
  expect((await checkModel(settings)).summary).toBe('called read, read its result, and has a window of 8192 tokens');
});

test("Ollama's silent truncation is reported, and its window is found", async () => {
  const template =
    '{{ range .Messages }}<|im_start|>{{ .Role }}\n{{ .Content }}<|im_end|>\n{{ end }}<|im_start|>assistant\n';
  const settings = settingsAt(await startOllama(`FROM ${GGUF}\nTEMPLATE """${template}"""\nPARAMETER num_thread 1\n`), {
    output: 4,
  });
  const model = await createModel(settings);
  const withLog = (lines) => [
    { role: 'system', text: 'You plan.' },
    { role: 'user', text: `The sum is wrong.\n${'Here is one more line of the log.\n'.repeat(lines)}` },
    { role: 'assistant', parts: [{ type: 'text', text: 'I will look.' }] },
    { role: 'user', text: 'Go on.' },
  ];
  expect((await call(model, withLog(220), [])).usage.input).toBeGreaterThan(2000);
  await expect(call(model, withLog(600), [])).rejects.toMatchObject({
    code: 'ContextWindowExceeded',
    message: expect.stringContaining('silently dropped'),
    next: expect.stringContaining('OLLAMA_CONTEXT_LENGTH'),
  });
  expect(await askServerWindow(settings)).toBe(4096);
  await expect(checkModel(settings)).rejects.toMatchObject({ message: 'The model or its server cannot call tools.' });
});
