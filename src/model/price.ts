import { calcPrice } from '@pydantic/genai-prices';
import type { Usage } from '../domain/conversation.ts';
import type { ModelSettings } from '../domain/model-settings.ts';

/** In dollars, or null where neither the operator nor the price table knows. */
export function priceOf({ provider, id, url, price }: ModelSettings, usage: Usage): number | null {
  if (price) return (usage.input * price.input + usage.output * price.output) / 1e6;
  const tokens = {
    input_tokens: usage.input,
    cache_read_tokens: usage.cacheRead,
    cache_write_tokens: usage.cacheWrite,
    output_tokens: usage.output,
  };
  try {
    // A compatible server is priced by its address: the same model's name may be free on the operator's own machine.
    return (
      calcPrice(tokens, id, provider === 'openai-compatible' ? { providerApiUrl: url } : { providerId: provider })
        ?.total_price ?? null
    );
  } catch {
    // The table refuses counts that contradict each other. The reply is paid for, and must not be lost to that.
    return null;
  }
}
