import pRetry from 'p-retry';
import { messageOf } from '../domain/common/errors.ts';
import { describeErrors, parseModelJson, validate } from '../domain/common/validation.ts';
import { readBody } from '../domain/network/http.ts';
import { CUSTOM_STEP_ANSWER_SCHEMA, type CustomStepResult, MAX_METADATA_BYTES } from '../domain/run/custom-steps.ts';
import { decodeText } from '../domain/text/decode.ts';
import { signedHeaders } from '../system/signature.ts';

const MAX_ANSWER_BYTES = 65_536;
const RETRIES = { retries: 2, minTimeout: 1000, maxTimeout: 10_000, factor: 3, randomize: true };

type Answer = Omit<CustomStepResult, 'name'>;

export interface CustomStepCall {
  url: string;
  payload: object;
  /** The idempotency key. It is the same on every retry, so that the receiver can tell a repeat. */
  key: string;
  secret: string;
  timeoutMs: number;
  signal: AbortSignal;
}

const failed = (error: string): Answer => ({ status: 'failed', error });

function readAnswer(bytes: Buffer | undefined): Answer {
  const tooLarge = failed(`Its answer is too large: metadata may be at most ${MAX_METADATA_BYTES / 1024} KB.`);
  if (!bytes) return tooLarge;
  try {
    const checked = validate(CUSTOM_STEP_ANSWER_SCHEMA, parseModelJson(decodeText(bytes)));
    if ('errors' in checked) return failed(`Its answer is invalid: ${describeErrors(checked.errors)}.`);
    const { status, metadata, error } = checked.value;
    return Buffer.byteLength(JSON.stringify(metadata ?? null)) > MAX_METADATA_BYTES
      ? tooLarge
      : { status, metadata, error };
  } catch {
    return failed('Its answer is not JSON.');
  }
}

/** Posts to a custom step's server. Any problem there is returned as a failed step, and not thrown. */
export async function callCustomStep({
  url,
  payload,
  key,
  secret,
  timeoutMs,
  signal,
}: CustomStepCall): Promise<Answer> {
  const body = JSON.stringify(payload);
  const headers = signedHeaders(body, secret, key);

  async function post(): Promise<Answer> {
    const response = await fetch(url, {
      method: 'POST',
      headers,
      body,
      redirect: 'manual',
      signal: AbortSignal.any([signal, AbortSignal.timeout(timeoutMs)]),
    });
    const bytes = await readBody(response, MAX_ANSWER_BYTES);
    if (!bytes) await response.body?.cancel();
    if (response.status >= 500) throw new Error(`It answered ${response.status}`);
    return response.ok
      ? readAnswer(bytes)
      : failed(`It answered ${response.status}${response.status < 400 ? ', and redirects are not followed' : ''}.`);
  }
  try {
    return await pRetry(post, { ...RETRIES, signal });
  } catch (error) {
    signal.throwIfAborted();
    return failed(`${messageOf(error)}, three times.`);
  }
}
