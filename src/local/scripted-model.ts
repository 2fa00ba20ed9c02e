import { randomUUID } from 'node:crypto';
import { Hono } from 'hono';
import type { Variable } from '../config/variables.ts';
import { estimateTokens } from '../domain/agent/tokens.ts';
import { listen } from '../system/listen.ts';

export type ScriptedReply =
  (({ text: string } | { calls: { name: string; input: object | string }[] }) & { finishReason?: string }) | Response;

export interface ScriptedRequest {
  labels: Record<'run' | 'repo' | 'stage' | 'task', string | undefined>;
  messages: { role: string; content: string | null }[];
  /** The request as it was sent. */
  body: string;
}

export type Script = (request: ScriptedRequest) => ScriptedReply | Promise<ScriptedReply>;

export interface ScriptedModel {
  /** The settings that point Pullhand here. */
  env: Partial<Record<Variable, string>>;
  close(): Promise<void>;
}

export const callTool = (name: string, input: object | string): ScriptedReply => ({ calls: [{ name, input }] });
export const giveResult = (result: object): ScriptedReply => ({ text: JSON.stringify(result) });

/** Every reply counts as this many tokens, so that a script's cost is predictable. */
const COMPLETION_TOKENS = 100;

function streamOf(reply: Exclude<ScriptedReply, Response>, request: string): string {
  const toCall = ({ name, input }: { name: string; input: object | string }, index: number): object => ({
    index,
    id: `call_${randomUUID().slice(0, 8)}`,
    type: 'function',
    function: { name, arguments: typeof input === 'string' ? input : JSON.stringify(input) },
  });
  const delta = 'text' in reply ? { content: reply.text } : { tool_calls: reply.calls.map(toCall) };
  const chunks = [
    { choices: [{ delta, finish_reason: reply.finishReason ?? ('text' in reply ? 'stop' : 'tool_calls') }] },
    { choices: [], usage: { prompt_tokens: estimateTokens(request), completion_tokens: COMPLETION_TOKENS } },
  ];
  return [...chunks.map((chunk) => JSON.stringify(chunk)), '[DONE]'].map((data) => `data: ${data}\n\n`).join('');
}

/** Serves `script` over the chat-completions protocol, in place of a real model. */
export async function startScriptedModel(script: Script): Promise<ScriptedModel> {
  const app = new Hono().post('/v1/chat/completions', async (c) => {
    const [run, repo, stage, task] = ['run', 'repo', 'stage', 'task'].map((name) => c.req.header(`x-pullhand-${name}`));
    const body = await c.req.text();
    const { messages } = JSON.parse(body) as Pick<ScriptedRequest, 'messages'>;
    const reply = await script({ labels: { run, repo, stage, task }, messages, body });
    return reply instanceof Response
      ? reply
      : c.body(streamOf(reply, body), 200, { 'content-type': 'text/event-stream' });
  });
  const { origin, close } = await listen(app);
  const env = {
    PULLHAND_MODEL: 'openai-compatible/scripted',
    PULLHAND_MODEL_URL: `${origin}/v1`,
    PULLHAND_MODEL_KEY: 'scripted-model-key',
    PULLHAND_MODEL_PRICE: '0,0',
  };
  return { env, close };
}
