import { type ModelSettings, PROVIDERS, REASONING_EFFORTS } from '../domain/agent/model-settings.ts';
import { StartupError } from '../domain/common/errors.ts';
import { parseDollars } from '../domain/common/money.ts';
import type { Env } from './env.ts';

function readPrice(env: Env): ModelSettings['price'] {
  const parts = env.list('PULLHAND_MODEL_PRICE')?.map(parseDollars);
  if (!parts) return undefined;
  const [input, output, extra] = parts;
  if (input !== undefined && output !== undefined && extra === undefined) return { input, output };
  return env.wrong('PULLHAND_MODEL_PRICE', 'INPUT,OUTPUT in dollars per million tokens, such as 3,15');
}

export function readModelSettings(env: Env): ModelSettings {
  const [, name = '', id = ''] = env.text('PULLHAND_MODEL')?.match(/^([\w-]+)\/(\S+)$/) ?? [];
  const provider = name.toLowerCase() as ModelSettings['provider'];
  if (!Object.hasOwn(PROVIDERS, provider))
    env.wrong('PULLHAND_MODEL', 'anthropic/ID, openai/ID or openai-compatible/ID');
  const known = PROVIDERS[provider];

  const ownUrl = env.url('PULLHAND_MODEL_URL', ['https', 'http'])?.replace(/\/+$/, '');
  const url =
    ownUrl ?? known.url ?? env.wrong('PULLHAND_MODEL_URL', "the server's base URL, such as http://localhost:11434/v1");
  const key = env.text('PULLHAND_MODEL_KEY') ?? (env.values[known.keyVariable]?.trim() || undefined);
  if (!key && !ownUrl)
    throw new StartupError(`PULLHAND_MODEL_KEY is not set, nor is ${known.keyVariable}: ${provider} needs a key.`);
  if (key && /[^!-~]/.test(key)) env.wrong('PULLHAND_MODEL_KEY', 'a key without spaces or line breaks');
  // Anthropic's own clients take the address without its version.
  const versioned = provider === 'anthropic' && new URL(url).pathname === '/' ? `${url}/v1` : url;
  return {
    provider,
    id,
    url: versioned,
    key,
    price: readPrice(env),
    window: env.integer('PULLHAND_MODEL_CONTEXT', 8000, 100_000_000),
    reasoning: env.oneOf('PULLHAND_MODEL_REASONING', REASONING_EFFORTS),
  };
}

/**
 * Reads the further allowed models. They share the default model's address and key, and take their prices and context
 * windows from the price table.
 */
export function readOtherModels(env: Env, { provider, url, key, reasoning }: ModelSettings): ModelSettings[] {
  return (env.list('PULLHAND_ALLOWED_MODELS') ?? []).map((name) =>
    name.startsWith(`${provider}/`)
      ? { provider, url, key, reasoning, id: name.slice(provider.length + 1) }
      : env.wrong('PULLHAND_ALLOWED_MODELS', `a list of ${provider}/ID`),
  );
}
