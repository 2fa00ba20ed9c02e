import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { claudeThinking, isClaude } from './claude.ts';
import { fetchOnOneServer } from './fetch.ts';
import { effortOf, type Provider, type Quirks, type StreamRepair } from './provider.ts';

/** Bedrock refuses a cache point for a model that has no explicit cache. */
const TAKES_CACHE_POINTS = /claude(?!-3-(haiku|sonnet|opus))/i;
/** These ARNs do not name their model. It is taken for Claude, and any option that it refuses is then dropped. */
const UNNAMED_MODEL = /^arn:.*:(application-inference-profile|provisioned-model)\//;
const REASONS_BY_DEFAULT = /openai\./;

/** The SDK passes on an exception's body without its name, and only the name tells throttling from a bad request. */
function withExceptionNames(): StreamRepair {
  let type: string | undefined;
  return new TransformStream({
    transform(part, controller) {
      if (part.type === 'raw') type = Object.keys(part.rawValue ?? {})[0];
      else if (part.type !== 'error' || part.error instanceof Error) controller.enqueue(part);
      else controller.enqueue({ type: 'error', error: { ...(part.error as object), type } });
    },
  });
}

export async function bedrock(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '', aws } = settings;
  const { createAmazonBedrock } = await import('@ai-sdk/amazon-bedrock');
  const provider = createAmazonBedrock({ ...aws, baseURL: url, apiKey: key, fetch: fetchOnOneServer });
  const isUnnamed = UNNAMED_MODEL.test(id);
  return {
    model: provider(id, { modelFamily: isUnnamed ? 'anthropic' : undefined }),
    cacheMarker:
      isUnnamed || TAKES_CACHE_POINTS.test(id) ? { bedrock: { cachePoint: { type: 'default' } } } : undefined,
    repairStream: withExceptionNames,
    options(call) {
      if (isUnnamed || isClaude(id)) {
        const { thinking, effort, maxOutputTokens } = claudeThinking(settings, quirks, call.maxOutputTokens);
        const reasoningConfig = thinking && { ...thinking, maxReasoningEffort: effort };
        // The SDK leaves `disabled` out of the request, and the model would then think by default.
        const additionalModelRequestFields = thinking?.type === 'disabled' ? { thinking } : undefined;
        return { maxOutputTokens, providerOptions: { bedrock: { reasoningConfig, additionalModelRequestFields } } };
      }
      const asked = effortOf(settings, quirks);
      const effort = asked === 'off' ? REASONS_BY_DEFAULT.test(id) && 'low' : asked;
      if (!effort || quirks.refusesReasoningOptions) return {};
      return { providerOptions: { bedrock: { reasoningConfig: { maxReasoningEffort: effort } } } };
    },
  };
}
