// Claude, at Anthropic and in the clouds that resell it.
import type { SharedV3ProviderOptions } from '@ai-sdk/provider';
import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { fetchOnOneServer } from './fetch.ts';
import { effortOf, type Provider, type Quirks } from './provider.ts';

export const isClaude = (id: string): boolean => /claude/i.test(id);

export const CLAUDE_CACHE_MARKER: SharedV3ProviderOptions = { anthropic: { cacheControl: { type: 'ephemeral' } } };

const BUDGETS = { low: 2048, medium: 8192, high: 16_384 };
const LEAST_BUDGET = 1024;
const CANNOT_THINK = /claude-3(?![-.]7)/;
/** Up to 4.5, Claude thinks within a budget of tokens. Later models take an effort instead. */
const THINKS_BY_BUDGET = /claude-3|claude-[a-z]+-4([-.][015])?([-@]\d{8}|-v\d|$)/;

type Thinking = { type: 'enabled'; budgetTokens: number } | { type: 'adaptive' } | { type: 'disabled' };

/** The SDK adds a thinking budget to the output limit, so the returned limit has the budget subtracted. */
export function claudeThinking(
  settings: ModelSettings,
  quirks: Quirks,
  limit: number,
): { thinking?: Thinking; effort?: 'low' | 'medium' | 'high'; maxOutputTokens: number } {
  const { id } = settings;
  const reasoning = effortOf(settings, quirks);
  const isUnasked = !reasoning && (!isClaude(id) || CANNOT_THINK.test(id));
  if (isUnasked || quirks.refusesReasoningOptions) return { maxOutputTokens: limit };
  if (reasoning === 'off') {
    if (THINKS_BY_BUDGET.test(id)) return { maxOutputTokens: limit };
    // The SDK replaces `disabled` for a model that must think, and the effort then keeps its thinking short.
    return { thinking: { type: 'disabled' }, effort: 'low', maxOutputTokens: limit };
  }
  if (!THINKS_BY_BUDGET.test(id)) return { thinking: { type: 'adaptive' }, effort: reasoning, maxOutputTokens: limit };
  const budgetTokens = Math.min(BUDGETS[reasoning ?? 'medium'], Math.floor(limit / 2));
  if (budgetTokens < LEAST_BUDGET) return { maxOutputTokens: limit };
  return { thinking: { type: 'enabled', budgetTokens }, maxOutputTokens: limit - budgetTokens };
}

export function messagesProtocol(model: Provider['model'], settings: ModelSettings, quirks: Quirks): Provider {
  return {
    model,
    cacheMarker: CLAUDE_CACHE_MARKER,
    options(call) {
      const { maxOutputTokens, ...anthropic } = claudeThinking(settings, quirks, call.maxOutputTokens);
      return { maxOutputTokens, providerOptions: { anthropic } };
    },
  };
}

export async function anthropic(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url = 'https://api.anthropic.com/v1', key = '' } = settings;
  const { createAnthropic } = await import('@ai-sdk/anthropic');
  return messagesProtocol(
    createAnthropic({ baseURL: url, apiKey: key, fetch: fetchOnOneServer })(id),
    settings,
    quirks,
  );
}
