import { createHmac } from 'node:crypto';

export const hmacOf = (key: string, text: string): string => createHmac('sha256', key).update(text).digest('hex');

/** Derives a key for one purpose. Its holder cannot recover `secret`, or sign with it. */
export const derivedKey = (secret: string, purpose: string): string => hmacOf(secret, purpose);

/** A body's signature, in the form of GitHub's webhooks. */
export const signatureOf = (secret: string, body: string): string => `sha256=${hmacOf(secret, body)}`;

/** The headers of a JSON request whose receiver can check its sender, and tell a repeat by `key`. */
export const signedHeaders = (body: string, secret: string, key: string): Record<string, string> => ({
  'content-type': 'application/json',
  'x-pullhand-signature-256': signatureOf(secret, body),
  'idempotency-key': key,
});
