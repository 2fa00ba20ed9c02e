import type { LanguageModelV3, LanguageModelV3CallOptions } from '@ai-sdk/provider';
import type { ModelSettings } from '../domain/agent/model-settings.ts';

interface Provider {
  model: LanguageModelV3;
  strictTools?: boolean;
  options(cacheKey: string): Partial<LanguageModelV3CallOptions>;
}

export const COMPATIBLE_NAME = 'compatible';

const ANTHROPIC_MAX_OUTPUT = 32_000;
const THINKING_BUDGETS = { low: 2048, medium: 8192, high: 16_384 };
/** Up to 4.5, Claude thinks within a budget of tokens. Later models take an effort instead. */
const THINKS_BY_BUDGET = /claude-3|claude-[a-z]+-4(-[015])?(-\d{8})?$/;

async function anthropic({ id, url, key, reasoning }: ModelSettings): Promise<Provider> {
  const { createAnthropic } = await import('@ai-sdk/anthropic');
  const thinking = THINKS_BY_BUDGET.test(id)
    ? reasoning && { thinking: { type: 'enabled', budgetTokens: THINKING_BUDGETS[reasoning] } }
    : reasoning && { thinking: { type: 'adaptive' }, effort: reasoning };
  return {
    model: createAnthropic({ baseURL: url, apiKey: key ?? '' })(id),
    options: () => ({ maxOutputTokens: ANTHROPIC_MAX_OUTPUT, providerOptions: { anthropic: { ...thinking } } }),
  };
}

async function openai({ id, url, key, reasoning }: ModelSettings): Promise<Provider> {
  const { createOpenAI } = await import('@ai-sdk/openai');
  return {
    model: createOpenAI({ baseURL: url, apiKey: key ?? '' }).responses(id),
    // In strict mode, which is this API's default, no parameter may be optional.
    strictTools: false,
    // Unstored, reasoning comes back encrypted and is handed in again, so a run can wait for any length of time.
    options: (promptCacheKey) => ({
      providerOptions: { openai: { store: false, promptCacheKey, reasoningEffort: reasoning } },
    }),
  };
}

async function compatible({ id, url, key, reasoning }: ModelSettings): Promise<Provider> {
  const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible');
  return {
    model: createOpenAICompatible({ name: COMPATIBLE_NAME, baseURL: url, apiKey: key, includeUsage: true }).chatModel(
      id,
    ),
    options: () => ({ providerOptions: { [COMPATIBLE_NAME]: { reasoningEffort: reasoning } } }),
  };
}

export function connectProvider(settings: ModelSettings): Promise<Provider> {
  return { anthropic, openai, 'openai-compatible': compatible }[settings.provider](settings);
}
