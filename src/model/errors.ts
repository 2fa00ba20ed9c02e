// Classifies a provider's error, which decides whether the call is retried and what the user is told.
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { hasCode, PullhandError } from '../domain/common/errors.ts';
import type { ProviderError } from './provider-error.ts';

/** Why a model is unavailable. A fallback model can help in every case except `request`. */
export type Unavailability = 'down' | 'rate_limit' | 'spent' | 'request';

/** How far a failed call got: no stream was opened, the stream held no reply, or a reply had begun. */
export type Reach = 'none' | 'stream' | 'reply';

export class ModelUnavailable extends PullhandError {
  readonly reason: Unavailability;
  /** The provider rejected something in the request's body. */
  isAboutContent = false;
  /** The server accepted the call, and may have charged for it, but the reply was incomplete. */
  isBrokenReply = false;
  /** The provider rejected the signed or encrypted reasoning of an earlier reply. */
  isAboutReasoning = false;
  /** The prompt alone is more than the account may send in a minute. */
  isOverRateLimit = false;

  constructor(reason: Unavailability, message: string, options: ConstructorParameters<typeof PullhandError>[2]) {
    super('ModelUnavailable', message, { ...options, retryable: reason === 'down' || reason === 'rate_limit' });
    this.reason = reason;
  }
}

/** Whether a shorter conversation would be accepted. */
export const isPromptTooLong = (error: unknown): boolean =>
  hasCode(error, 'ContextWindowExceeded') || (error instanceof ModelUnavailable && error.isOverRateLimit);

/** These arrive as a 429 or inside a stream, like a rate limit, but waiting does not help. */
const NO_CREDIT =
  /insufficient[_ ](quota|balance|credits)|credit balance is too low|spend_limit_reached|billing_(hard_limit|not_active|error)|reached your specified .{0,20}usage limits|limit: 0\b/i;
const QUOTA = /exceeded your current quota/i;
const OVERFLOW =
  /context.(length|window|size|limit)|(prompt|input) is too long|maximum (prompt length|number of tokens)|request.too.large|reduce the length|input token count.{0,40}exceeds|too many input tokens/i;
const FILTERED = /content.(filter|policy|management)|ResponsibleAIPolicyViolation|requires moderation|was flagged/i;
const TEMPLATE = /Jinja Exception|raise_exception|roles must alternate/i;
const TLS_FAILURE =
  /self.signed certificate|unable to (verify the first|get local issuer) certificate|certificate's altnames|SSL routines.*wrong version number/i;
const NO_TOOLS = /not support (tools|tool use|function)|tool.choice.{0,40}requires|requires --jinja|support tool use/i;
const STALE_REASONING =
  /(invalid|corrupted).{0,12}signature.{0,12}thinking|(invalid|corrupted) thought.signature|thought.signature is not valid|thinking.{0,60}cannot be modified|invalid_encrypted_content|'reasoning' was provided without/i;
/** Groq checks a tool call against its schema, and answers with an error in place of the reply. */
const REJECTED_CALL = /"tool_use_failed"/;
const NOT_IMPLEMENTED = 501;
const OVERLOADED = [503, 529];

const askOperator = (action: string): string => `Ask the operator to ${action}, then say CONTINUE.`;

/** Whether one request is more than the whole limit for a minute, so that waiting cannot help. Groq says so with a 413. */
export const exceedsRateLimit = ({ status, raw }: ProviderError): boolean =>
  /request too large/i.test(raw) && (status === 429 || /tokens per min/i.test(raw));

/** A signature covers the tools and all earlier messages, and encrypted reasoning is tied to an account. */
export const refusesEarlierReasoning = ({ status, raw }: ProviderError): boolean =>
  status === 400 && STALE_REASONING.test(raw);

const isOverflow = ({ status, raw }: ProviderError): boolean =>
  status === 413 || (status !== 429 && OVERFLOW.test(raw));

const isFiltered = ({ status = 400, raw }: ProviderError): boolean =>
  status !== 429 && status < 500 && FILTERED.test(raw);

function isOutOfCredit({ status, raw, retryAfterMs }: ProviderError): boolean {
  if (status === 402 || NO_CREDIT.test(raw)) return true;
  // OpenAI uses the quota message for an empty account. Gemini uses it for a rate limit, and adds a delay or a code.
  return QUOTA.test(raw) && !retryAfterMs && !/RESOURCE_EXHAUSTED/.test(raw);
}

function isOutage({ status, raw }: ProviderError): boolean {
  // llama.cpp answers 500 when its chat template rejects the conversation, and a retry would fail the same way.
  if (status === NOT_IMPLEMENTED || TEMPLATE.test(raw) || NO_TOOLS.test(raw)) return false;
  return status === undefined || status < 300 || status >= 500 || [408, 409, 424].includes(status);
}

function rateLimitError({ raw, message: output, retryAfterMs }: ProviderError): ModelUnavailable {
  const isDailyQuota = QUOTA.test(raw) && /PerDay|per day/.test(raw) && !/PerMinute/.test(raw);
  if (isDailyQuota) {
    const next = 'Say CONTINUE tomorrow, or once the operator has raised the quota.';
    return new ModelUnavailable('spent', "The model's quota for the day is used up.", { output, next });
  }
  const next =
    'Say CONTINUE once the limit has reset, or the operator has raised it or lowered `PULLHAND_MODEL_OUTPUT`.';
  return new ModelUnavailable('rate_limit', "The model provider's rate limit was reached.", {
    output,
    retryAfterMs,
    next,
  });
}

function oversizeError({ message: output }: ProviderError): ModelUnavailable {
  const message = "A single request has more tokens than the model provider's rate limit allows in a minute.";
  const next = askOperator("raise the account's limit of tokens a minute");
  return Object.assign(new ModelUnavailable('spent', message, { output, next }), { isOverRateLimit: true });
}

function rejectedCallError({ message: output }: ProviderError): ModelUnavailable {
  const message = 'The model wrote a tool call that its server rejected.';
  const next = askOperator('choose a model that is better at calling tools');
  return Object.assign(new ModelUnavailable('down', message, { output, next }), { isBrokenReply: true });
}

function outageError({ status, message: output, retryAfterMs }: ProviderError, reach: Reach): ModelUnavailable {
  const message =
    status && status >= 400 ? `The model's server failed (${status}).` : "The model's reply was missing or incomplete.";
  // An overload is waited out even if it interrupts a reply, since nothing is wrong with the call or the connection.
  const isOverload = OVERLOADED.includes(status ?? 0) || /\boverloaded\b/i.test(output);
  const isBrokenReply = !isOverload && (reach === 'reply' || (reach === 'stream' && status === undefined));
  const next = isBrokenReply
    ? askOperator("check that `PULLHAND_MODEL_URL` is the API's base URL and that no proxy cuts its streams short")
    : undefined;
  return Object.assign(new ModelUnavailable('down', message, { output, retryAfterMs, next }), { isBrokenReply });
}

function explainRejection({ status, raw }: ProviderError, settings: ModelSettings): { message: string; next?: string } {
  if (/anthropic-workspace-id/.test(raw)) {
    const next = askOperator('set `ANTHROPIC_WORKSPACE_ID` to the id of a workspace that the key may use');
    return { message: 'Anthropic needs a valid workspace with this key.', next };
  }
  if (status === 401 || status === 403 || /API key not valid/.test(raw)) {
    if (settings.headers)
      return {
        message: `The model's server refused the credentials (${status}). Check \`PULLHAND_MODEL_KEY\` and \`PULLHAND_MODEL_HEADERS\`.`,
      };
    if (settings.provider === 'openai-compatible' && !settings.key)
      return { message: `The model's server requires a key (${status}), but \`PULLHAND_MODEL_KEY\` is not set.` };
    return { message: `The model's provider refused the key (${status}). Check \`PULLHAND_MODEL_KEY\`.` };
  }
  if (TEMPLATE.test(raw)) {
    const next = askOperator('give the server a chat template that supports tool calls');
    return { message: "The server's chat template refused the conversation.", next };
  }
  if (NO_TOOLS.test(raw)) {
    const next = askOperator('choose a model that can call tools, or to enable tool calling on the server');
    return { message: 'The model or its server cannot call tools.', next };
  }
  if (status && status < 400)
    return { message: `The model's URL redirects elsewhere (${status}). Check \`PULLHAND_MODEL_URL\`.` };
  if (status === 404 || /model identifier is invalid/.test(raw))
    return {
      message: `The model or its URL was not found (${status}). Check \`PULLHAND_MODEL\` and \`PULLHAND_MODEL_URL\`.`,
    };
  return {
    message: `The model's provider refused the request (${status}).`,
    next: askOperator('run `pullhand doctor`'),
  };
}

/** The order of the checks matters, since one error can match several of them. */
export function translateError(error: ProviderError, settings: ModelSettings, reach: Reach): PullhandError {
  const { status, raw, message: output } = error;
  if (REJECTED_CALL.test(raw)) return rejectedCallError(error);
  if (exceedsRateLimit(error)) return oversizeError(error);
  if (isOverflow(error)) {
    const message = "The task alone is too long for the model's context window.";
    return new PullhandError('ContextWindowExceeded', message, { output });
  }
  if (isFiltered(error))
    return new PullhandError('ModelRefused', "The provider's content filter refused the request.", { output });
  if (isOutOfCredit(error)) {
    const message = "The model's account has no credit left, or has reached its spending limit.";
    return new ModelUnavailable('spent', message, {
      output,
      next: askOperator('add credit or raise the limit at the provider'),
    });
  }
  if (status === 429) return rateLimitError(error);
  if (status === undefined && TLS_FAILURE.test(raw)) {
    const next = askOperator('check `PULLHAND_MODEL_URL` and `NODE_EXTRA_CA_CERTS`');
    return new ModelUnavailable('request', "Could not make a trusted TLS connection to the model's server.", {
      output,
      next,
    });
  }
  if (isOutage(error)) return outageError(error, reach);
  const { message, next } = explainRejection(error, settings);
  const isAboutContent = [400, 415, 422].includes(status ?? 0);
  const isAboutReasoning = refusesEarlierReasoning(error);
  return Object.assign(new ModelUnavailable('request', message, { output, next }), {
    isAboutContent,
    isAboutReasoning,
  });
}
