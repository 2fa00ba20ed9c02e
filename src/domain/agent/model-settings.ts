export const PROVIDERS = {
  anthropic: { url: 'https://api.anthropic.com/v1', keyVariable: 'ANTHROPIC_API_KEY' },
  openai: { url: 'https://api.openai.com/v1', keyVariable: 'OPENAI_API_KEY' },
  'openai-compatible': { url: undefined, keyVariable: 'OPENAI_API_KEY' },
} as const;

export const REASONING_EFFORTS = ['low', 'medium', 'high'] as const;

export interface ModelSettings {
  provider: keyof typeof PROVIDERS;
  id: string;
  url: string;
  key?: string;
  /** Dollars per million tokens. */
  price?: { input: number; output: number };
  /** The context window, in tokens. */
  window?: number;
  reasoning?: (typeof REASONING_EFFORTS)[number];
}
