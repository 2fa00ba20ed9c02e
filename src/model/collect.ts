import type { LanguageModelV3StreamPart, LanguageModelV3Usage, SharedV3ProviderMetadata } from '@ai-sdk/provider';
import type { ProviderData, ReplyPart, Usage } from '../domain/agent/conversation.ts';

export interface Collected {
  parts: ReplyPart[];
  isCutOff: boolean;
  /** Some servers report no usage. */
  usage: Usage | undefined;
  /** The dollars that the provider says it has charged. */
  reportedCost?: number;
  /** The provider's reason, if the model or a filter refused to continue. */
  refusal?: string;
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

type Finish = Extract<LanguageModelV3StreamPart, { type: 'finish' }>;

/** OpenRouter and some gateways put the cost in `usage`. With the operator's own key, OpenRouter reports only its fee there. */
function reportedCostOf({ usage: { raw } }: Finish): number | undefined {
  const { cost, is_byok, cost_details } = (raw ?? {}) as {
    cost?: unknown;
    is_byok?: boolean;
    cost_details?: { upstream_inference_cost?: number | null };
  };
  if (typeof cost !== 'number' || !(cost >= 0)) return undefined;
  return cost + ((is_byok && cost_details?.upstream_inference_cost) || 0);
}

function refusalOf({ finishReason, providerMetadata }: Finish): string | undefined {
  if (finishReason.unified !== 'content-filter') return undefined;
  const { explanation } = (providerMetadata?.anthropic?.stopDetails ?? {}) as { explanation?: string };
  return [finishReason.raw ?? 'refusal', explanation].filter(Boolean).join(': ');
}

/** Collects a streamed reply into ordered parts, each with the provider's metadata. */
export async function collectReply(
  stream: ReadableStream<LanguageModelV3StreamPart>,
  onChunk: (isOfReply: boolean) => void,
): Promise<Collected> {
  const parts: ReplyPart[] = [];
  const open = new Map<string, Written>();

  for await (const chunk of stream) {
    onChunk(/^(text|reasoning|tool)-/.test(chunk.type));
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
        // A gateway may add tools that the provider runs itself, such as a web search. Their calls need no result.
        if (chunk.providerExecuted) break;
        const call: ReplyPart = { type: 'call', id: chunk.toolCallId, name: chunk.toolName, input: chunk.input };
        attach(call, chunk.providerMetadata);
        parts.push(call);
        break;
      }
      case 'error':
        throw chunk.error;
      case 'finish': {
        const { unified, raw } = chunk.finishReason;
        // A malformed call from Gemini is not an outage. The model is told about its mistake instead.
        if (unified === 'error' && raw !== 'MALFORMED_FUNCTION_CALL') throw new Error('The reply ended in an error.');
        if (unified === 'other' && raw === undefined) break;
        return {
          parts,
          isCutOff: unified === 'length',
          usage: usageOf(chunk.usage),
          reportedCost: reportedCostOf(chunk),
          refusal: refusalOf(chunk),
        };
      }
    }
  }
  throw new Error('The connection closed before the reply was complete.');
}
