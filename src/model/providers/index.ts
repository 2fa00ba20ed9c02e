import type { ModelSettings, ProviderName } from '../../domain/agent/model-settings.ts';
import { bedrock } from './bedrock.ts';
import { anthropic } from './claude.ts';
import { compatible } from './compatible.ts';
import { google, vertex } from './google.ts';
import { azure, openai } from './openai.ts';
import { openrouter } from './openrouter.ts';
import type { Provider, Quirks } from './provider.ts';

/** Each function imports its provider's package on first use. */
export const PROVIDERS: Record<ProviderName, (settings: ModelSettings, quirks: Quirks) => Promise<Provider>> = {
  anthropic,
  openai,
  google,
  openrouter,
  azure,
  bedrock,
  vertex,
  'openai-compatible': compatible,
};
