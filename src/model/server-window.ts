import type { ModelSettings } from '../domain/agent/model-settings.ts';

interface Listing {
  default_generation_settings?: { n_ctx?: number };
  data?: { id?: string; max_model_len?: number; context_length?: number; context_window?: number }[];
  models?: { name?: string; context_length?: number }[];
}

/**
 * Asks a compatible server for its actual context window: llama.cpp at `/props`, Ollama at `/api/ps` once the
 * model is loaded, and vLLM and others at `/v1/models`.
 */
export async function askServerWindow(settings: ModelSettings): Promise<number | undefined> {
  const { provider, id, url, key } = settings;
  if (provider !== 'openai-compatible' || !url) return undefined;
  async function get(address: string): Promise<Listing | undefined> {
    const headers = { ...(key && { authorization: `Bearer ${key}` }), ...settings.headers };
    const request = fetch(address, { headers, redirect: 'error', signal: AbortSignal.timeout(5000) });
    return request.then((response) => response.json() as Promise<Listing>).catch(() => undefined);
  }
  const root = url.replace(/\/v1$/, '');
  const [llama, ollama, listing] = await Promise.all([`${root}/props`, `${root}/api/ps`, `${url}/models`].map(get));
  const listed = [listing?.data].flat().find((model) => model?.id === id);
  const loaded = [ollama?.models].flat().find((model) => [id, `${id}:latest`].includes(model?.name ?? ''));
  return [
    llama?.default_generation_settings?.n_ctx,
    loaded?.context_length,
    listed?.max_model_len,
    listed?.context_length,
    listed?.context_window,
  ].find((window) => typeof window === 'number' && window > 0);
}
