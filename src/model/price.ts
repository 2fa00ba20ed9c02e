import { calcPrice, type PriceCalculationResult } from '@pydantic/genai-prices';
import type { Usage } from '../domain/agent/conversation.ts';
import type { ModelSettings } from '../domain/agent/model-settings.ts';

function lookUp({ provider, id, url }: ModelSettings, usage: Usage): PriceCalculationResult {
  const tokens = {
    input_tokens: usage.input,
    cache_read_tokens: usage.cacheRead,
    cache_write_tokens: usage.cacheWrite,
    output_tokens: usage.output,
  };
  try {
    // A compatible server is priced by its address: the same model's name may be free on the operator's own machine.
    return calcPrice(tokens, id, provider === 'openai-compatible' ? { providerApiUrl: url } : { providerId: provider });
  } catch {
    // The table refuses counts that contradict each other. The reply is paid for, and must not be lost to that.
    return null;
  }
}

export const NO_USAGE: Usage = { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 };

/** Returns the price in dollars, or null where neither the operator nor the price table knows. */
export function priceOf(settings: ModelSettings, usage: Usage): number | null {
  const { price } = settings;
  return price
    ? (usage.input * price.input + usage.output * price.output) / 1e6
    : (lookUp(settings, usage)?.total_price ?? null);
}

export const windowOf = (settings: ModelSettings): number | undefined =>
  lookUp(settings, NO_USAGE)?.model.context_window;
