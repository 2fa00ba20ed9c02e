// A rejected request costs nothing, so when a server names an unsupported option, the call is retried without it.
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { exceedsRateLimit, refusesEarlierReasoning } from './errors.ts';
import type { ProviderError } from './provider-error.ts';
import type { Quirks } from './providers/provider.ts';

const LEAST_OUTPUT = 1024;
/** If a rate limit leaves less room than this for a reply, it is better to shorten the prompt. */
const LEAST_USEFUL_OUTPUT = 4000;
/** OpenRouter's 402 may only mean that the output limit is more than the balance covers. */
const REFUSED_REQUEST = [400, 402, 422];
const OUTPUT_LIMIT = /max_?(completion_|output_?)?tokens|in the completion|output tokens|maximum tokens you requested/i;
const ABOUT_CONTEXT = /context (length|window|limit)|can only afford/i;
const ABOUT_REASONING = /reasoning|thinking|effort|encrypted content/i;
const ABOUT_CACHE = /not allow prompt caching|cachePoint/i;
const UNSUPPORTED =
  /unsupported|not supported|not support|unknown|unrecognized|not permitted|not allowed|extra_forbidden/i;

/** What the rejected request was made with. */
export interface Rejected {
  quirks: Quirks;
  outputLimit: number;
  reasoning: ModelSettings['reasoning'];
}

/** Returns what to change after a rejection, or undefined if its message names nothing that can still be changed. */
export function quirkShownBy(error: ProviderError, { quirks, outputLimit, reasoning }: Rejected): Quirks | undefined {
  const { status = 0, message, raw } = error;
  const halved = Math.floor(outputLimit / 2);
  if (exceedsRateLimit(error)) return halved >= LEAST_USEFUL_OUTPUT ? { outputLimit: halved } : undefined;
  // Bedrock refuses a cache point with a 400 or a 403, depending on the model.
  if ([400, 403].includes(status) && ABOUT_CACHE.test(message) && !quirks.refusesCacheMarkers)
    return { refusesCacheMarkers: true };
  if (!REFUSED_REQUEST.includes(status) || refusesEarlierReasoning(error)) return undefined;
  if (/max_completion_tokens/.test(message) && UNSUPPORTED.test(message) && !quirks.wantsMaxCompletionTokens)
    return { wantsMaxCompletionTokens: true };
  if (/reasoning_content/.test(message) && !quirks.reasoningContent)
    return { reasoningContent: UNSUPPORTED.test(message) ? 'never' : 'always' };
  // The whole body is searched, since OpenAI names the rejected option outside its message.
  if (reasoning === 'off' && ABOUT_REASONING.test(raw) && !quirks.mustReason) return { mustReason: true };
  if (ABOUT_REASONING.test(message) && UNSUPPORTED.test(message) && !quirks.refusesReasoningOptions)
    return { refusesReasoningOptions: true };
  if (OUTPUT_LIMIT.test(message) && halved >= LEAST_OUTPUT) return { outputLimit: halved };
  return undefined;
}

/** An output limit that was lowered for one long prompt, a low balance or a rate limit should not apply to later calls. */
export const isForOneCall = (error: ProviderError): boolean =>
  ABOUT_CONTEXT.test(error.message) || exceedsRateLimit(error);
