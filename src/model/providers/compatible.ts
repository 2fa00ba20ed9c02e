import { InvalidResponseDataError } from '@ai-sdk/provider';
import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { fetchFor } from './fetch.ts';
import { effortOf, type Provider, type Quirks, type StreamRepair } from './provider.ts';

export const COMPATIBLE_NAME = 'compatible';

interface Body {
  messages: { role: string; reasoning_content?: string }[];
  max_tokens?: number;
}

/** Covers well-known hosts. For any other server, the setting is learnt from a rejected request. */
function knownReasoningContent(url: string): Quirks['reasoningContent'] {
  const { hostname } = new URL(url);
  if (/(^|\.)deepseek\.com$/.test(hostname)) return 'always';
  return /(^|\.)(groq\.com|cerebras\.ai|mistral\.ai)$/.test(hostname) ? 'never' : undefined;
}

function adapt({ messages, max_tokens, ...rest }: Body, { reasoningContent, ...quirks }: Quirks): object {
  const adaptMessage = (message: Body['messages'][number]): object =>
    message.role === 'assistant' && reasoningContent
      ? { ...message, reasoning_content: reasoningContent === 'never' ? undefined : (message.reasoning_content ?? '') }
      : message;
  const limit = quirks.wantsMaxCompletionTokens ? { max_completion_tokens: max_tokens } : { max_tokens };
  return { ...rest, ...limit, messages: messages.map(adaptMessage) };
}

/** Some servers, such as Snowflake's, give no finish reason. The closing chunk of usage shows that the reply is whole. */
function withFinishReason(): StreamRepair {
  let isWhole = false;
  return new TransformStream({
    transform(part, controller) {
      if (part.type === 'raw') {
        const { choices, usage } = (part.rawValue ?? {}) as { choices?: unknown[]; usage?: object };
        isWhole = choices?.length === 0 && Boolean(usage);
        return;
      }
      if (isWhole && part.type === 'error' && InvalidResponseDataError.isInstance(part.error)) return;
      const lacksReason = isWhole && part.type === 'finish' && part.finishReason.raw === undefined;
      controller.enqueue(lacksReason ? { ...part, finishReason: { unified: 'stop', raw: undefined } } : part);
    },
  });
}

/** These servers reason by default, and many reject a reasoning effort, so it is sent only if the operator sets one. */
export async function compatible(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url = '', key } = settings;
  const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible');
  quirks.reasoningContent ??= knownReasoningContent(url);
  const provider = createOpenAICompatible({
    name: COMPATIBLE_NAME,
    baseURL: url,
    apiKey: key,
    fetch: fetchFor(settings),
    includeUsage: true,
    transformRequestBody: (body) => ({ ...adapt(body as Body, quirks) }),
  });
  return {
    model: provider.chatModel(id),
    repairStream: withFinishReason,
    options() {
      if (quirks.refusesReasoningOptions) return {};
      const effort = effortOf(settings, quirks);
      return { providerOptions: { [COMPATIBLE_NAME]: { reasoningEffort: effort === 'off' ? 'none' : effort } } };
    },
  };
}
