import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { CLAUDE_CACHE_MARKER, isClaude } from './claude.ts';
import { fetchFor } from './fetch.ts';
import type { Provider, Quirks } from './provider.ts';

export async function openrouter(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '', reasoning } = settings;
  const { createOpenRouter } = await import('@openrouter/ai-sdk-provider');
  const provider = createOpenRouter({ baseURL: url, apiKey: key, fetch: fetchFor(settings), compatibility: 'strict' });
  return {
    model: provider.chat(id, { usage: { include: true } }),
    cacheMarker: isClaude(id) ? CLAUDE_CACHE_MARKER : undefined,
    options: () =>
      reasoning === 'off' || quirks.refusesReasoningOptions
        ? {}
        : { providerOptions: { openrouter: { reasoning: reasoning ? { effort: reasoning } : { enabled: true } } } },
  };
}
