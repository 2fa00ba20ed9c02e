import { calcPrice, type PriceCalculationResult } from '@pydantic/genai-prices';
import type { Usage } from '../domain/agent/conversation.ts';
import type { ModelSettings, ProviderName } from '../domain/agent/model-settings.ts';

/** The price table's names for the providers, where they differ. */
const TABLE_NAMES: Partial<Record<ProviderName, string>> = { bedrock: 'aws', vertex: 'google' };

function lookUp({ provider, id, url }: ModelSettings, usage: Usage): PriceCalculationResult {
  const tokens = {
    input_tokens: usage.input,
    cache_read_tokens: usage.cacheRead,
    cache_write_tokens: usage.cacheWrite,
    output_tokens: usage.output,
  };
  try {
    // Price a compatible server by its URL, since the same model may be free on the operator's own machine.
    return calcPrice(
      tokens,
      id,
      provider === 'openai-compatible' ? { providerApiUrl: url } : { providerId: TABLE_NAMES[provider] ?? provider },
    );
  } catch {
    // The library throws on inconsistent token counts. That must not discard a reply that was paid for.
    return null;
  }
}

export const NO_USAGE: Usage = { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 };

/** Returns the cost in dollars, or null. The operator's price takes priority, then the provider's, then the table's. */
export function priceOf(settings: ModelSettings, usage: Usage, reported?: number): number | null {
  const { price } = settings;
  if (!price) return reported ?? lookUp(settings, usage)?.total_price ?? null;
  const { input, output, cacheRead, cacheWrite } = usage;
  const fresh = Math.max(0, input - cacheRead - cacheWrite);
  return (
    (fresh * price.input + cacheRead * price.cacheRead + cacheWrite * price.cacheWrite + output * price.output) / 1e6
  );
}

export const windowOf = (settings: ModelSettings): number | undefined =>
  lookUp(settings, NO_USAGE)?.model.context_window;
