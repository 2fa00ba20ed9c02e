import type { ModelSettings } from '../domain/agent/model-settings.ts';

const MASK = '[key]';
/** A shorter value, such as `1`, is masked only as a word of its own, so that a message stays readable. */
const LEAST_DISTINCT_LENGTH = 8;

/** A server may quote one item of a header's list, or a token without its scheme. */
const secretsIn = (header: string): string[] =>
  header.split(', ').map((item) => item.replace(/^(Bearer|Basic) +/i, ''));

function withoutHeaderValue(text: string, value: string): string {
  return text.replaceAll(value, (_, at: number) => {
    const isInWord = /\w/.test(text.charAt(at - 1) + text.charAt(at + value.length));
    return isInWord && value.length < LEAST_DISTINCT_LENGTH ? value : MASK;
  });
}

/** Masks the keys and header values that a provider's message may quote. */
export function withoutCredentials(text: string, { key, aws, headers = {} }: ModelSettings): string {
  const keys = [key, aws?.accessKeyId, aws?.secretAccessKey, aws?.sessionToken];
  const withoutKeys = keys.reduce<string>((safe, secret) => (secret ? safe.replaceAll(secret, MASK) : safe), text);
  // Mask the longest value first, since a shorter one may be a part of it.
  return Object.values(headers)
    .flatMap(secretsIn)
    .sort((a, b) => b.length - a.length)
    .reduce(withoutHeaderValue, withoutKeys)
    .replace(/\bsk-[\w*-]{8,}/g, MASK);
}
