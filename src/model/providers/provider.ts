import type { LanguageModelV3, LanguageModelV3StreamPart, SharedV3ProviderOptions } from '@ai-sdk/provider';
import type { ModelSettings } from '../../domain/agent/model-settings.ts';

/** Adjustments learnt from the requests that a server has rejected. */
export interface Quirks {
  refusesReasoningOptions?: boolean;
  /** The model's reasoning cannot be turned off. */
  mustReason?: boolean;
  refusesCacheMarkers?: boolean;
  /** Whether the server wants `reasoning_content` on every earlier reply, or on none. */
  reasoningContent?: 'always' | 'never';
  wantsMaxCompletionTokens?: boolean;
  outputLimit?: number;
}

/** A model that must reason gets the lowest effort for `off`. With no effort at all, it would use its higher default. */
export const effortOf = ({ reasoning }: ModelSettings, { mustReason }: Quirks): ModelSettings['reasoning'] =>
  reasoning === 'off' && mustReason ? 'low' : reasoning;

export type StreamRepair = TransformStream<LanguageModelV3StreamPart, LanguageModelV3StreamPart>;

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
  /** Restores what the SDK loses from one reply's stream. The stream then includes the server's raw chunks. */
  repairStream?(): StreamRepair;
  options(call: CallOptions): { maxOutputTokens?: number; providerOptions?: SharedV3ProviderOptions };
}
