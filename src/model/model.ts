import type { Message, Reply, ToolDefinition } from '../domain/conversation.ts';
import type { ModelSettings } from '../domain/model-settings.ts';
import { collectReply } from './collect.ts';
import { translateError } from './errors.ts';
import { priceOf } from './price.ts';
import { toPrompt } from './prompt.ts';
import { connectProvider } from './providers.ts';

export interface ModelRequest {
  messages: Message[];
  tools: ToolDefinition[];
  /** Sent as `x-pullhand-*` headers, so that a gateway can attribute the cost. */
  labels: { run: string; repo: string; stage: string; task?: string };
  signal: AbortSignal;
}

export interface Model {
  name: string;
  hasPrice: boolean;
  /** Exactly one call. Retries are Temporal's. */
  call(request: ModelRequest): Promise<Reply>;
}

export async function createModel(settings: ModelSettings): Promise<Model> {
  const provider = await connectProvider(settings);
  return {
    name: `${settings.provider}/${settings.id}`,
    hasPrice: priceOf(settings, { input: 1, cacheRead: 0, cacheWrite: 0, output: 1 }) !== null,
    async call({ messages, tools, labels, signal }) {
      try {
        // Streamed, because proxies drop a connection that is silent for minutes.
        const { stream } = await provider.model.doStream({
          prompt: toPrompt(messages, settings.provider),
          tools: tools.map(({ name, description, schema }) => ({
            type: 'function',
            name,
            description,
            inputSchema: schema,
            strict: provider.strictTools,
          })),
          headers: Object.fromEntries(Object.entries(labels).map(([name, value]) => [`x-pullhand-${name}`, value])),
          abortSignal: signal,
          ...provider.options(`${labels.run}/${labels.stage}`),
        });
        const { parts, isCutOff, usage } = await collectReply(stream);
        const none = { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 };
        return { parts, isCutOff, usage: usage ?? none, costUsd: usage ? priceOf(settings, usage) : null };
      } catch (error) {
        signal.throwIfAborted();
        throw translateError(error, settings.key);
      }
    },
  };
}
