import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { fetchFor, fetchOnOneServer } from './fetch.ts';
import { effortOf, type Provider, type Quirks } from './provider.ts';

const CANNOT_REASON = /gpt-[34]|-chat\b/;
/** The SDK silently drops the effort `none` for most of these, which would leave them at their default. */
const MUST_REASON = /^gpt-([6-9]|[1-2]\d)/;

function responsesProtocol(model: Provider['model'], settings: ModelSettings, quirks: Quirks): Provider {
  const { id } = settings;
  quirks.mustReason = MUST_REASON.test(id);
  return {
    model,
    // In strict mode, which is this API's default, no parameter may be optional.
    strictTools: false,
    options({ cacheKey }) {
      const canReason = !CANNOT_REASON.test(id) && !quirks.refusesReasoningOptions;
      const effort = effortOf(settings, quirks) ?? 'medium';
      const openai = {
        // Stored reasoning would expire while a run waits. Without storage it comes back encrypted, and we resend it.
        store: false,
        promptCacheKey: cacheKey,
        // The SDK drops the effort for an id that it does not know, such as the name of an Azure deployment.
        forceReasoning: canReason,
        reasoningEffort: canReason ? (effort === 'off' ? 'none' : effort) : undefined,
      };
      return { providerOptions: { openai } };
    },
  };
}

export async function openai(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url = 'https://api.openai.com/v1', key = '' } = settings;
  const { createOpenAI } = await import('@ai-sdk/openai');
  return responsesProtocol(
    createOpenAI({ baseURL: url, apiKey: key, fetch: fetchFor(settings) }).responses(id),
    settings,
    quirks,
  );
}

export async function azure(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '' } = settings;
  const { createAzure } = await import('@ai-sdk/azure');
  return responsesProtocol(
    createAzure({ baseURL: url, apiKey: key, fetch: fetchOnOneServer }).responses(id),
    settings,
    quirks,
  );
}
