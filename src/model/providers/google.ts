import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { isClaude, messagesProtocol } from './claude.ts';
import { fetchFor, fetchOnOneServer } from './fetch.ts';
import { effortOf, type Provider, type Quirks } from './provider.ts';

/** Gemini 2.5 thinks within a budget of tokens. Later models take a level instead. */
const BUDGETS = { off: 0, low: 2048, medium: 8192, high: 24_576 };
const LEVELS = { off: 'minimal', low: 'low', medium: 'medium', high: 'high' };

/** Gemini thinks and caches by default. Its thoughts are requested so that a long call's stream is never idle. */
function geminiProtocol(model: Provider['model'], settings: ModelSettings, quirks: Quirks): Provider {
  return {
    model,
    options() {
      if (quirks.refusesReasoningOptions) return {};
      const effort = effortOf(settings, quirks);
      const depth =
        effort &&
        (/gemini-2/.test(settings.id) ? { thinkingBudget: BUDGETS[effort] } : { thinkingLevel: LEVELS[effort] });
      const options = { thinkingConfig: { includeThoughts: effort !== 'off', ...depth } };
      return { providerOptions: { google: options, vertex: options } };
    },
  };
}

export async function google(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '' } = settings;
  const { createGoogleGenerativeAI } = await import('@ai-sdk/google');
  return geminiProtocol(
    createGoogleGenerativeAI({ baseURL: url, apiKey: key, fetch: fetchOnOneServer })(id),
    settings,
    quirks,
  );
}

export async function vertex(settings: ModelSettings, quirks: Quirks): Promise<Provider> {
  const { id, url, key = '' } = settings;
  const { project, location, keyFile } = settings.vertex ?? {};
  const access = { project, location, baseURL: url, googleAuthOptions: { keyFile, projectId: project } };
  if (isClaude(id)) {
    const { createVertexAnthropic } = await import('@ai-sdk/google-vertex/anthropic');
    return messagesProtocol(createVertexAnthropic({ ...access, fetch: fetchFor(settings) })(id), settings, quirks);
  }
  const { createVertex } = await import('@ai-sdk/google-vertex');
  return geminiProtocol(createVertex({ ...access, apiKey: key, fetch: fetchOnOneServer })(id), settings, quirks);
}
