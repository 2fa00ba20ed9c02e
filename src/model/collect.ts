import type { LanguageModelV3StreamPart, LanguageModelV3Usage, SharedV3ProviderMetadata } from '@ai-sdk/provider';
import type { ProviderData, ReplyPart, Usage } from '../domain/agent/conversation.ts';

export interface Collected {
  parts: ReplyPart[];
  isCutOff: boolean;
  /** Some servers report no usage. */
  usage: Usage | undefined;
}

type Written = Extract<ReplyPart, { text: string }>;

function attach(part: ReplyPart, metadata: SharedV3ProviderMetadata | undefined): void {
  for (const [name, data] of Object.entries((metadata ?? {}) as ProviderData)) {
    part.provider = { ...part.provider, [name]: { ...part.provider?.[name], ...data } };
  }
}

function usageOf({ inputTokens, outputTokens }: LanguageModelV3Usage): Usage | undefined {
  if (inputTokens.total === undefined) return undefined;
  const { total: input, cacheRead = 0, cacheWrite = 0 } = inputTokens;
  return { input, cacheRead, cacheWrite, output: outputTokens.total ?? 0 };
}

/** Gathers a streamed reply into its parts, in their order, each with all that the provider attached to it. */
export async function collectReply(
  stream: ReadableStream<LanguageModelV3StreamPart>,
  onChunk: () => void,
): Promise<Collected> {
  const parts: ReplyPart[] = [];
  const open = new Map<string, Written>();

  for await (const chunk of stream) {
    onChunk();
    switch (chunk.type) {
      case 'text-start':
      case 'reasoning-start':
      case 'text-delta':
      case 'reasoning-delta':
      case 'text-end':
      case 'reasoning-end': {
        const type = chunk.type.startsWith('text') ? 'text' : 'reasoning';
        let part = open.get(`${type} ${chunk.id}`);
        if (!part || chunk.type.endsWith('start')) {
          part = { type, text: '' };
          parts.push(part);
          open.set(`${type} ${chunk.id}`, part);
        }
        if ('delta' in chunk) part.text += chunk.delta;
        attach(part, chunk.providerMetadata);
        break;
      }
      case 'tool-call': {
        const call: ReplyPart = { type: 'call', id: chunk.toolCallId, name: chunk.toolName, input: chunk.input };
        attach(call, chunk.providerMetadata);
        parts.push(call);
        break;
      }
      case 'error':
        throw chunk.error;
      case 'finish':
        if (chunk.finishReason.unified === 'error') throw new Error('The reply ended in an error.');
        if (chunk.finishReason.unified === 'other' && chunk.finishReason.raw === undefined) break;
        return { parts, isCutOff: chunk.finishReason.unified === 'length', usage: usageOf(chunk.usage) };
    }
  }
  throw new Error('The connection closed before the reply was complete.');
}
