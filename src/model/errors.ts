import { APICallError } from '@ai-sdk/provider';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import { clipEnd } from '../domain/text/clip.ts';

const MAX_WAIT_MS = 10 * 60_000;
/** These errors come as 429 or within a stream, like a temporary overload, but waiting does not fix them. */
const PERMANENT = /insufficient_quota|exceeded your current quota|credit balance is too low/i;
const OVERFLOW =
  /context.(length|window|size|limit)|(prompt|input) is too long|maximum (prompt length|number of tokens)|request.too.large|reduce the length/i;

function waitAskedFor(headers: Record<string, string> = {}): number | undefined {
  const after = headers['retry-after'] ?? '';
  const ms = Number(headers['retry-after-ms']) || Number(after) * 1000 || Date.parse(after) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_WAIT_MS) : undefined;
}

function explain(status: number | undefined): string {
  if (status === undefined || status < 400) return 'The model gave no complete reply.';
  if (status === 401 || status === 403)
    return `The model's provider refused the key (${status}): see \`PULLHAND_MODEL_KEY\`.`;
  if (status === 404)
    return 'The provider knows no such model or address (404): see `PULLHAND_MODEL` and `PULLHAND_MODEL_URL`.';
  return `The model's provider refused the request (${status}).`;
}

export function translateError(error: unknown, key: string | undefined): PullhandError {
  const call = APICallError.isInstance(error) ? error : undefined;
  const status = call?.statusCode;
  // An error inside a stream is whatever JSON the provider sent.
  const message = error instanceof Error ? messageOf(error) : JSON.stringify(error);
  const isTemporary = status === undefined || status < 400 || status >= 500 || [408, 409, 429].includes(status);
  // This text goes to a public thread, and providers quote the key that they refuse.
  const output = (key ? message.replaceAll(key, '[key]') : message).replace(/\bsk-[\w*-]{8,}/g, '[key]');
  if (status === 413 || (status !== 429 && OVERFLOW.test(`${message} ${call?.responseBody}`))) {
    return new PullhandError('ContextWindowExceeded', "The task alone is too long for the model's context window.", {
      output: clipEnd(output, 2000),
    });
  }
  return new PullhandError('ModelUnavailable', explain(status), {
    output: clipEnd(output, 2000),
    retryable: isTemporary && !PERMANENT.test(`${message} ${call?.responseBody}`),
    retryAfterMs: waitAskedFor(call?.responseHeaders),
  });
}
