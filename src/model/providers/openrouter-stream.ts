import type { JSONObject, LanguageModelV3StreamPart } from '@ai-sdk/provider';
import type { StreamRepair } from './provider.ts';

type Finish = Extract<LanguageModelV3StreamPart, { type: 'finish' }>;

interface Chunk {
  choices?: { finish_reason?: string | null }[];
  usage?: JSONObject & { prompt_tokens?: number; completion_tokens?: number };
}

/** The SDK skips the usage in a chunk that has an error, so it is taken from the chunk itself. */
function asCutOff(finish: Finish, raw: Chunk['usage']): Finish {
  const { inputTokens, outputTokens } = finish.usage;
  return {
    ...finish,
    finishReason: { unified: 'length', raw: 'length' },
    usage: {
      inputTokens: { ...inputTokens, total: raw?.prompt_tokens },
      outputTokens: { ...outputTokens, total: raw?.completion_tokens },
      raw,
    },
  };
}

/**
 * OpenRouter may follow a reply that reached its output limit with an error, although the reply is only cut off. And
 * the SDK gives encrypted reasoning a part to travel on only if the reply has a tool call or readable reasoning.
 */
export function repairOpenRouterStream(): StreamRepair {
  let isCutOff = false;
  let usage: Chunk['usage'];
  let hasDetails = false;
  return new TransformStream({
    transform(part, controller) {
      if (part.type === 'raw') {
        const chunk = (part.rawValue ?? {}) as Chunk;
        isCutOff ||= chunk.choices?.[0]?.finish_reason === 'length';
        usage = chunk.usage ?? usage;
        return;
      }
      if (part.type === 'error' && isCutOff) return;
      hasDetails ||= part.type === 'tool-call' || part.type === 'reasoning-end';
      if (part.type !== 'finish') return controller.enqueue(part);
      const details = part.providerMetadata?.openrouter?.reasoning_details;
      if (!hasDetails && Array.isArray(details) && details.length) {
        const providerMetadata = { openrouter: { reasoning_details: details } };
        controller.enqueue({ type: 'reasoning-start', id: 'encrypted', providerMetadata });
      }
      controller.enqueue(isCutOff ? asCutOff(part, usage) : part);
    },
  });
}
