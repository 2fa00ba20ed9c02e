import {
  type ModelChoices,
  type ModelSettings,
  PROVIDER_NAMES,
  type Price,
  type ProviderAccess,
  REASONING_EFFORTS,
} from '../domain/agent/model-settings.ts';
import { parseDollars } from '../domain/common/money.ts';
import type { Env } from './env.ts';
import { readHeaders } from './model-headers.ts';
import { headersFor, readKey, readProviderAccess } from './providers.ts';
import type { Variable } from './variables.ts';

function readPrice(env: Env, name: Variable): Price | undefined {
  const parts = env.list(name)?.map(parseDollars);
  if (!parts) return undefined;
  const [input, output, cacheRead, cacheWrite] = parts;
  if (input === undefined || output === undefined || parts.includes(undefined) || parts.length > 4)
    return env.wrong(name, 'INPUT,OUTPUT in dollars per million tokens, such as 3,15, or INPUT,OUTPUT,CACHED');
  return { input, output, cacheRead: cacheRead ?? input, cacheWrite: cacheWrite ?? input };
}

function parseName(env: Env, variable: Variable, written = ''): Pick<ModelSettings, 'provider' | 'id'> {
  const [, name = '', id = ''] = written.match(/^([\w-]+)\/(\S+)$/) ?? [];
  const provider = PROVIDER_NAMES.find((known) => known === name.toLowerCase());
  return provider ? { provider, id } : env.wrong(variable, `PROVIDER/ID, with one of ${PROVIDER_NAMES.join(', ')}`);
}

const accessOf = ({ provider, url, key, headers, aws, vertex }: ProviderAccess): ProviderAccess => ({
  provider,
  url,
  key,
  headers,
  aws,
  vertex,
});

const originOf = (url: string | undefined): string | undefined => url && new URL(url).origin;

/** A model with no address of its own shares the address, key and headers of `earlier`, if it has the same provider. */
function readModel(
  env: Env,
  name: 'PULLHAND_MODEL' | 'PULLHAND_MODEL_FALLBACK',
  earlier?: ModelSettings,
): ModelSettings {
  const { provider, id } = parseName(env, name, env.text(name));
  const urlVariable = `${name}_URL` as const;
  const keyVariable = `${name}_KEY` as const;
  const url = env.url(urlVariable, ['https', 'http']);
  // `fetch` rejects a URL with credentials, and its error would quote them on the thread.
  if (url && (new URL(url).username || new URL(url).password))
    env.wrong(urlVariable, `a URL without a user or a password. Put the key in ${keyVariable}`);
  const key = readKey(env, keyVariable);
  const headers = readHeaders(env, `${name}_HEADERS`);
  const access =
    earlier?.provider === provider && !url
      ? {
          ...accessOf(earlier),
          key: key ?? earlier.key,
          headers: headersFor(env, provider, headers ?? earlier.headers),
        }
      : readProviderAccess(env, provider, { url, key, headers, urlVariable, keyVariable });
  const isElsewhere = earlier?.provider === provider && url && originOf(url) !== originOf(earlier.url);
  if (isElsewhere && !key && access.key && access.key === earlier.key)
    env.wrong(keyVariable, `the key for ${urlVariable}, since the first model's key is never sent to another server`);
  return {
    ...access,
    id,
    price: readPrice(env, `${name}_PRICE`),
    window: env.integer(`${name}_CONTEXT`, 8000, 100_000_000),
    reasoning: env.oneOf('PULLHAND_MODEL_REASONING', REASONING_EFFORTS),
  };
}

export const NO_MODEL =
  'PULLHAND_MODEL is not set, so only `/verify` works. For everything else, set it to PROVIDER/ID, with its key.';

export const hasModel = (env: Env): boolean => Boolean(env.text('PULLHAND_MODEL'));

export function readModelSettings(env: Env): ModelSettings {
  return { ...readModel(env, 'PULLHAND_MODEL'), output: env.integer('PULLHAND_MODEL_OUTPUT', 256, 10_000_000) };
}

export function readModelChoices(env: Env): ModelChoices<ModelSettings> {
  const usual = readModelSettings(env);
  const fallback = env.text('PULLHAND_MODEL_FALLBACK') ? readModel(env, 'PULLHAND_MODEL_FALLBACK', usual) : undefined;
  const others = (env.list('PULLHAND_ALLOWED_MODELS') ?? []).map((written): ModelSettings => {
    const { provider, id } = parseName(env, 'PULLHAND_ALLOWED_MODELS', written);
    if (fallback?.provider === provider && fallback.id === id) return fallback;
    const sibling = [usual, fallback].find((model) => model?.provider === provider);
    return { ...(sibling ? accessOf(sibling) : readProviderAccess(env, provider, {})), id, reasoning: usual.reasoning };
  });
  return { usual, others, fallback };
}
