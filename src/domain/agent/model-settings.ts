export const PROVIDER_NAMES = [
  'anthropic',
  'openai',
  'google',
  'openrouter',
  'azure',
  'bedrock',
  'vertex',
  'openai-compatible',
] as const;

export type ProviderName = (typeof PROVIDER_NAMES)[number];

export const REASONING_EFFORTS = ['off', 'low', 'medium', 'high'] as const;

/** Dollars per million tokens. */
export interface Price {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

/** A provider's address and credentials. The credentials are sent to no other address. */
export interface ProviderAccess {
  provider: ProviderName;
  /** Without it, the provider's own address is used. */
  url?: string;
  key?: string;
  /** Further headers for each request, by names in lower case. Their values count as credentials. */
  headers?: Record<string, string>;
  aws?: { region: string; accessKeyId?: string; secretAccessKey?: string; sessionToken?: string };
  vertex?: { project?: string; location: string; keyFile?: string };
}

export interface ModelSettings extends ProviderAccess {
  id: string;
  price?: Price;
  /** The context window, in tokens. */
  window?: number;
  /** The most tokens in one reply. */
  output?: number;
  reasoning?: (typeof REASONING_EFFORTS)[number];
}

/** The models that the operator has configured. */
export interface ModelChoices<Model> {
  usual: Model;
  /** Further models that a repository or a request may choose. */
  others: Model[];
  fallback?: Model;
}
