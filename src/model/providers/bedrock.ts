import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { claudeThinking, isClaude } from './claude.ts';
import { fetchOnOneServer } from './fetch.ts';
import type { Provider, Quirks } from './provider.ts';

/** Bedrock refuses a cache point for a model that has no explicit cache. */
const TAKES_CACHE_POINTS = /claude(?!-3-(haiku|sonnet|opus))/i;

export async function bedrock(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '', aws, reasoning } = settings;
  const { createAmazonBedrock } = await import('@ai-sdk/amazon-bedrock');
  return {
    model: createAmazonBedrock({ ...aws, baseURL: url, apiKey: key, fetch: fetchOnOneServer })(id),
    cacheMarker: TAKES_CACHE_POINTS.test(id) ? { bedrock: { cachePoint: { type: 'default' } } } : undefined,
    options(call) {
      if (isClaude(id)) {
        const { thinking, effort, maxOutputTokens } = claudeThinking(settings, quirks, call.maxOutputTokens);
        const reasoningConfig = thinking && { ...thinking, maxReasoningEffort: effort };
        return { maxOutputTokens, providerOptions: { bedrock: { reasoningConfig } } };
      }
      const isAsked = reasoning && reasoning !== 'off' && !quirks.refusesReasoningOptions;
      return isAsked ? { providerOptions: { bedrock: { reasoningConfig: { maxReasoningEffort: reasoning } } } } : {};
    },
  };
}
