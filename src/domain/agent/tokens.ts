export const BYTES_PER_TOKEN = 4;

/** Estimates by bytes, not characters: a Chinese character takes three bytes, and most of a token. */
export const estimateTokens = (text: string): number => Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);

/** The most that a run's gathered context may take. */
export const CONTEXT_TOKENS = 100_000;
