// Reads the status, message and retry delay out of the many shapes that providers give their errors.
import { APICallError } from '@ai-sdk/provider';
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { messageOf } from '../domain/common/errors.ts';
import { clipEnd } from '../domain/text/clip.ts';
import { withoutCredentials } from './credentials.ts';

export interface ProviderError {
  status: number | undefined;
  /** The provider's message with credentials masked, safe to show. */
  message: string;
  /** The unmasked message and the response body, for matching only. */
  raw: string;
  retryAfterMs: number | undefined;
}

const MAX_MESSAGE_LENGTH = 2000;
/** Google's client throws these before it sends a request, so they come with no status. */
const MISSING_CREDENTIALS = /default credentials|invalid_grant|ENOENT/;
const RETRY_DELAY = /(?:(?:retry|try again) (?:in|after) |"retryDelay":\s*")(?:(\d+)m(?=\d))?([\d.]+) ?(ms|s)/i;

function messageIn(body: unknown): string | undefined {
  // Gemini wraps its error in an array.
  const [first] = [body].flat() as ({ error?: unknown; message?: unknown; metadata?: { raw?: unknown } } | null)[];
  if (typeof first === 'string') return first;
  // OpenRouter says only that a provider failed, and puts that provider's message in `metadata.raw`.
  if (typeof first?.message === 'string') return [first.message, first.metadata?.raw].filter(Boolean).join(': ');
  return first?.error ? messageIn(first.error) : undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** An error inside a stream has no status of its own, so its type stands for one. The first match applies. */
const STATUS_BY_TYPE: [RegExp, number][] = [
  [/overloaded|unavailable/i, 503],
  [/rate_?limit|throttling|resource_exhausted/i, 429],
  [/invalid_request|validation/i, 400],
  [/api_error|server_error|internal/i, 500],
];

function statusOf(error: unknown, message: string): number | undefined {
  if (APICallError.isInstance(error)) return error.statusCode;
  const { code, status, statusCode, type } = (error ?? {}) as Record<string, unknown>;
  const named = [code, status, statusCode].map(Number).find((each) => each >= 400 && each < 600);
  if (error instanceof Error) return named ?? (MISSING_CREDENTIALS.test(message) ? 401 : undefined);
  return named ?? STATUS_BY_TYPE.find(([pattern]) => pattern.test([type, code, status].join(' ')))?.[1];
}

function retryDelayOf(headers: Record<string, string>, raw: string): number | undefined {
  const after = headers['retry-after'] ?? '';
  const [, minutes = 0, amount, unit] = raw.match(RETRY_DELAY) ?? [];
  const ms =
    Number(headers['retry-after-ms']) ||
    Number(after) * 1000 ||
    Date.parse(after) - Date.now() ||
    Number(minutes) * 60_000 + Number(amount) * (unit === 'ms' ? 1 : 1000);
  return ms > 0 ? Math.ceil(ms) : undefined;
}

export function readProviderError(error: unknown, settings: ModelSettings): ProviderError {
  const call = APICallError.isInstance(error) ? error : undefined;
  // An error inside a stream is not an `Error`, but whatever JSON the provider sent.
  const body = (error instanceof Error ? call?.responseBody : JSON.stringify(error)) ?? '';
  const thrownMessage = error instanceof Error ? messageOf(error) : '';
  const message = messageIn(parseJson(body)) ?? (thrownMessage || body);
  const raw = `${message} ${body}`;
  return {
    status: statusOf(error, message),
    message: clipEnd(withoutCredentials(message, settings), MAX_MESSAGE_LENGTH),
    raw,
    retryAfterMs: retryDelayOf(call?.responseHeaders ?? {}, raw),
  };
}
