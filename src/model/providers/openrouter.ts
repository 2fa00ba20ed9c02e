import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { CLAUDE_CACHE_MARKER, isClaude } from './claude.ts';
import { fetchFor } from './fetch.ts';
import { repairOpenRouterStream } from './openrouter-stream.ts';
import { effortOf, type Provider, type Quirks } from './provider.ts';

interface Body {
  messages: { role: string; content: unknown; cache_control?: object }[];
}

/**
 * The SDK puts a cache marker on each whole tool message of a reply, where OpenRouter may ignore it or hang. This moves
 * it to the last result's text. Every result becomes a text block, so that it looks the same once the marker moves on.
 */
function withMarkersOnText(body: Body): Body {
  const messages = body.messages.map((message, index) => {
    if (message.role !== 'tool') return message;
    const { cache_control, ...result } = message;
    // Claude refuses an empty text block.
    if (!result.content) return result;
    const isLast = body.messages[index + 1]?.role !== 'tool';
    return { ...result, content: [{ type: 'text', text: result.content, ...(isLast && { cache_control }) }] };
  });
  return { ...body, messages };
}

export async function openrouter(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '' } = settings;
  const { createOpenRouter } = await import('@openrouter/ai-sdk-provider');
  const send = fetchFor(settings);
  const sendMarked: typeof send = (address, init) =>
    send(address, { ...init, body: JSON.stringify(withMarkersOnText(JSON.parse(String(init?.body)) as Body)) });
  const provider = createOpenRouter({
    baseURL: url,
    apiKey: key,
    compatibility: 'strict',
    fetch: isClaude(id) ? sendMarked : send,
  });
  return {
    model: provider.chat(id, { usage: { include: true } }),
    cacheMarker: isClaude(id) ? CLAUDE_CACHE_MARKER : undefined,
    repairStream: repairOpenRouterStream,
    options() {
      if (quirks.refusesReasoningOptions) return {};
      const effort = effortOf(settings, quirks);
      const reasoning = effort ? { effort: effort === 'off' ? 'none' : effort } : { enabled: true };
      return { providerOptions: { openrouter: { reasoning } } };
    },
  };
}
