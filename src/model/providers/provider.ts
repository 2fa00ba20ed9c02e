import type { LanguageModelV3, SharedV3ProviderOptions } from '@ai-sdk/provider';

/** Adjustments learnt from the requests that a server has rejected. */
export interface Quirks {
  refusesReasoningOptions?: boolean;
  /** Whether the server wants `reasoning_content` on every earlier reply, or on none. */
  reasoningContent?: 'always' | 'never';
  wantsMaxCompletionTokens?: boolean;
  outputLimit?: number;
}

export interface CallOptions {
  /** Calls with the same key share a prefix. */
  cacheKey: string;
  maxOutputTokens: number;
}

/** One provider's model, and how its protocol differs from the others'. */
export interface Provider {
  model: LanguageModelV3;
  /** Marks a message or a part as the end of a prefix to cache, for providers that cache only on request. */
  cacheMarker?: SharedV3ProviderOptions;
  strictTools?: boolean;
  options(call: CallOptions): { maxOutputTokens?: number; providerOptions?: SharedV3ProviderOptions };
}
