import { APICallError } from '@ai-sdk/provider';
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import { clipEnd } from '../domain/text/clip.ts';

/** What a provider said as it refused a call, before or within the stream. */
export interface ProviderError {
  status: number | undefined;
  /** The provider's own words, without the credentials that they may quote. */
  words: string;
  /** The words, with the codes and details that came beside them. */
  whole: string;
  headers: Record<string, string>;
}

/** Why a model is unavailable. Another model can help in all of these but the last. */
export type Unavailability = 'down' | 'rate_limit' | 'spent' | 'request';

export class ModelUnavailable extends PullhandError {
  readonly reason: Unavailability;
  /** The provider found fault with something in the request's body. */
  isAboutContent = false;
  /** The server took the call, and so may have charged for it, but no whole reply came. */
  isBrokenReply = false;

  constructor(reason: Unavailability, message: string, options: ConstructorParameters<typeof PullhandError>[2]) {
    super('ModelUnavailable', message, { ...options, retryable: reason === 'down' || reason === 'rate_limit' });
    this.reason = reason;
  }
}

const MAX_WORDS = 2000;
const NOT_IMPLEMENTED = 501;
/** These come as 429 or within a stream, like a limit that passes, but waiting does not cure them. */
const SPENT =
  /insufficient[_ ](quota|balance|credits)|credit balance is too low|spend_limit_reached|billing_(hard_limit|not_active|error)|reached your specified .{0,20}usage limits|limit: 0\b/i;
/** OpenAI says this of a spent account, and Gemini of a limit that passes, for which it also names a wait. */
const QUOTA = /exceeded your current quota/i;
const DAILY = /PerDay|per day/;
const OVERFLOW =
  /context.(length|window|size|limit)|(prompt|input) is too long|maximum (prompt length|number of tokens)|request.too.large|reduce the length|input token count.{0,40}exceeds|too many input tokens/i;
const FILTERED = /content.(filter|policy|management)|ResponsibleAIPolicyViolation|requires moderation|was flagged/i;
/** llama.cpp answers 500 when a chat template refuses the conversation, which no wait cures. */
const TEMPLATE = /Jinja Exception|raise_exception|roles must alternate/i;
/** The server is there, and no wait makes it trusted or makes it speak TLS. */
const UNTRUSTED =
  /self.signed certificate|unable to (verify the first|get local issuer) certificate|certificate's altnames|SSL routines.*wrong version number/i;
const NO_TOOLS = /not support (tools|tool use|function)|tool.choice.{0,40}requires|requires --jinja|support tool use/i;

function messageIn(body: unknown): string | undefined {
  // Gemini wraps its error in an array.
  const [first] = [body].flat() as ({ error?: unknown; message?: unknown; metadata?: { raw?: unknown } } | null)[];
  if (typeof first === 'string') return first;
  // OpenRouter says only that a provider failed, and has that provider's words beside its own.
  if (typeof first?.message === 'string') return [first.message, first.metadata?.raw].filter(Boolean).join(': ');
  return first?.error ? messageIn(first.error) : undefined;
}

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}

export function withoutCredentials(text: string, { key, aws }: ModelSettings): string {
  return [key, aws?.accessKeyId, aws?.secretAccessKey, aws?.sessionToken]
    .reduce<string>((safe, secret) => (secret ? safe.replaceAll(secret, '[key]') : safe), text)
    .replace(/\bsk-[\w*-]{8,}/g, '[key]');
}

export function readProviderError(error: unknown, settings: ModelSettings): ProviderError {
  const call = APICallError.isInstance(error) ? error : undefined;
  // An error inside a stream is whatever JSON the provider sent.
  const body = error instanceof Error ? call?.responseBody : JSON.stringify(error);
  const said = messageIn(parsed(body)) ?? (error instanceof Error ? messageOf(error) || body : body) ?? '';
  const { code, status } = (call ? {} : (error ?? {})) as { code?: unknown; status?: unknown };
  const inStream = [code, status].find((each) => typeof each === 'number' && each >= 400 && each < 600);
  const isCredentialMissing = /default credentials|invalid_grant|ENOENT/.test(said) && !call;
  return {
    status: call?.statusCode ?? (inStream as number | undefined) ?? (isCredentialMissing ? 401 : undefined),
    words: clipEnd(withoutCredentials(said, settings), MAX_WORDS),
    whole: `${said} ${body ?? ''}`,
    headers: call?.responseHeaders ?? {},
  };
}

function waitAskedFor({ headers, whole }: ProviderError): number | undefined {
  const after = headers['retry-after'] ?? '';
  const [, minutes = 0, amount, unit] =
    whole.match(/(?:(?:retry|try again) (?:in|after) |"retryDelay":\s*")(?:(\d+)m(?=\d))?([\d.]+) ?(ms|s)/i) ?? [];
  const ms =
    Number(headers['retry-after-ms']) ||
    Number(after) * 1000 ||
    Date.parse(after) - Date.now() ||
    Number(minutes) * 60_000 + Number(amount) * (unit === 'ms' ? 1 : 1000);
  return ms > 0 ? Math.ceil(ms) : undefined;
}

function refusedRequest({ status, whole }: ProviderError, { provider, key }: ModelSettings): [string, string?] {
  if (status === 401 || status === 403 || /API key not valid/.test(whole)) {
    const isKeyless = provider === 'openai-compatible' && !key;
    return isKeyless
      ? [`The model's server wants a key (${status}), and \`PULLHAND_MODEL_KEY\` is not set.`]
      : [`The model's provider refused the key (${status}): see \`PULLHAND_MODEL_KEY\`.`];
  }
  if (TEMPLATE.test(whole)) {
    const next = 'Ask the operator to give the server a chat template that takes tool calls, then say CONTINUE.';
    return ["The server's chat template refused the conversation.", next];
  }
  if (NO_TOOLS.test(whole)) {
    const next =
      "Ask the operator to choose a model that can call tools, or to turn the server's tool calling on, then say CONTINUE.";
    return ['The model or its server cannot call tools.', next];
  }
  if (status && status < 400)
    return [`The model's address redirects elsewhere (${status}): see \`PULLHAND_MODEL_URL\`.`];
  if (status === 404)
    return ['The provider knows no such model or address (404): see `PULLHAND_MODEL` and `PULLHAND_MODEL_URL`.'];
  return [
    `The model's provider refused the request (${status}).`,
    'Ask the operator to run `pullhand doctor`, then say CONTINUE.',
  ];
}

/** How far a failed call got: the server sent no stream, sent one with nothing of a reply, or began a reply. */
export type Reach = 'none' | 'stream' | 'reply';

export function translateError(error: ProviderError, settings: ModelSettings, reach: Reach): PullhandError {
  const { status, whole, words: output } = error;
  const retryAfterMs = waitAskedFor(error);
  const isOneCallTooLarge = status === 429 && /request too large/i.test(whole);
  if (status === 413 || isOneCallTooLarge || (status !== 429 && OVERFLOW.test(whole)))
    return new PullhandError('ContextWindowExceeded', "The task alone is too long for the model's context window.", {
      output,
    });
  if (status !== 429 && (status ?? 400) < 500 && FILTERED.test(whole))
    return new PullhandError('ModelRefused', "The provider's content filter refused the request.", { output });
  if (status === 402 || SPENT.test(whole) || (QUOTA.test(whole) && !retryAfterMs && !/RESOURCE_EXHAUSTED/.test(whole)))
    return new ModelUnavailable('spent', "The model's account has no credit left, or has reached its spending limit.", {
      output,
      next: 'Ask the operator to add credit or raise the limit at the provider, then say CONTINUE.',
    });
  if (status === 429 && DAILY.test(whole) && !/PerMinute/.test(whole) && QUOTA.test(whole))
    return new ModelUnavailable('spent', "The model's quota for the day is used up.", {
      output,
      next: 'Say CONTINUE tomorrow, or once the operator has raised the quota.',
    });
  if (status === 429) {
    const next = 'Say CONTINUE once the limit has passed, or the operator has raised it.';
    return new ModelUnavailable('rate_limit', "The model's provider is limiting the rate of calls.", {
      output,
      retryAfterMs,
      next,
    });
  }
  if (status === undefined && UNTRUSTED.test(whole))
    return new ModelUnavailable('request', "No trusted TLS connection to the model's server can be made.", {
      output,
      next: 'Ask the operator to check `PULLHAND_MODEL_URL` and `NODE_EXTRA_CA_CERTS`, then say CONTINUE.',
    });
  const isDown = status === undefined || status < 300 || status >= 500 || [408, 409, 424].includes(status);
  if (isDown && status !== NOT_IMPLEMENTED && !TEMPLATE.test(whole) && !NO_TOOLS.test(whole)) {
    const message =
      status && status >= 400 ? `The model's server failed (${status}).` : 'The model gave no complete reply.';
    const isBrokenReply = reach === 'reply' || (reach === 'stream' && status === undefined);
    const next = isBrokenReply
      ? "Ask the operator to check that `PULLHAND_MODEL_URL` is the API's base URL, and that nothing cuts its streams short, then say CONTINUE."
      : undefined;
    return Object.assign(new ModelUnavailable('down', message, { output, retryAfterMs, next }), { isBrokenReply });
  }
  const [message, next] = refusedRequest(error, settings);
  const refusal = new ModelUnavailable('request', message, { output, next });
  refusal.isAboutContent = [400, 415, 422].includes(status ?? 0);
  return refusal;
}
