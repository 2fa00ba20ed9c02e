import type { Image, Message, Reply, ToolDefinition } from '../domain/agent/conversation.ts';
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { MAX_SILENCE_MS } from '../domain/common/duration.ts';
import { assertOwnership } from '../system/ownership.ts';
import { collectReply } from './collect.ts';
import { translateError } from './errors.ts';
import { NO_USAGE, priceOf, windowOf } from './price.ts';
import { toPrompt } from './prompt.ts';
import { connectProvider } from './providers.ts';

export interface ModelRequest {
  messages: Message[];
  tools: ToolDefinition[];
  /** The images that the messages name. */
  images?: ReadonlyMap<string, Image>;
  /** Sent as `x-pullhand-*` headers, so that a gateway can attribute the cost. */
  labels: { run: string; repo: string; stage: string; task?: string };
  signal: AbortSignal;
}

export interface Model {
  name: string;
  hasPrice: boolean;
  /** The context window in tokens, if known. */
  window: number | undefined;
  /** Makes exactly one call. Retries are Temporal's. */
  call(request: ModelRequest): Promise<Reply>;
}

export async function createModel(settings: ModelSettings): Promise<Model> {
  const provider = await connectProvider(settings);
  return {
    name: `${settings.provider}/${settings.id}`,
    hasPrice: priceOf(settings, NO_USAGE) !== null,
    window: settings.window ?? windowOf(settings),
    async call({ messages, tools, images, labels, signal }) {
      await assertOwnership();
      // A server can keep a connection alive for ever without saying anything.
      const silence = new AbortController();
      const timer = setTimeout(
        () => silence.abort(new Error('The model showed no life for 15 minutes.')),
        MAX_SILENCE_MS,
      );
      try {
        // Streamed, because proxies drop a connection that is silent for minutes.
        const { stream } = await provider.model.doStream({
          prompt: toPrompt(messages, settings.provider, images),
          tools: tools.map(({ name, description, schema }) => ({
            type: 'function',
            name,
            description,
            inputSchema: schema,
            strict: provider.strictTools,
          })),
          headers: Object.fromEntries(Object.entries(labels).map(([name, value]) => [`x-pullhand-${name}`, value])),
          abortSignal: AbortSignal.any([signal, silence.signal]),
          ...provider.options(`${labels.run}/${labels.stage}`),
        });
        const { parts, isCutOff, usage } = await collectReply(stream, () => timer.refresh());
        return { parts, isCutOff, usage: usage ?? NO_USAGE, costUsd: usage ? priceOf(settings, usage) : null };
      } catch (error) {
        signal.throwIfAborted();
        throw translateError(error, settings.key);
      } finally {
        clearTimeout(timer);
      }
    },
  };
}
