import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import type { Context } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { hmacOf } from '../system/signature.ts';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

export const newSecret = (): string => randomBytes(32).toString('base64url');

/**
 * Hashes a secret for the database, so that a leaked row grants no access and a new API token invalidates every row.
 */
export const keyOf = (token: string, secret: string): string => hmacOf(token, secret);

/** A browser's session. Only the browser keeps its secret. */
export class SessionCookie {
  readonly key: string;
  readonly #token: string;
  readonly #secret: string;

  constructor(token: string, secret = newSecret()) {
    this.key = keyOf(token, secret);
    this.#token = token;
    this.#secret = secret;
  }

  /**
   * Cookies are shared across ports, so the name depends on the token. Otherwise a demo would sign its user out of a
   * server on the same host.
   */
  static #name(token: string): string {
    return `pullhand_${keyOf(token, 'cookie').slice(0, 4)}`;
  }

  static of(c: Context, token: string): SessionCookie | undefined {
    const secret = getCookie(c, SessionCookie.#name(token));
    return secret ? new SessionCookie(token, secret) : undefined;
  }

  set(c: Context, options: { maxAge: number; secure: boolean }): void {
    setCookie(c, SessionCookie.#name(this.#token), this.#secret, { ...options, httpOnly: true, sameSite: 'Strict' });
  }

  delete(c: Context): void {
    deleteCookie(c, SessionCookie.#name(this.#token));
  }

  #cipherKey(): Buffer {
    return createHmac('sha256', this.#secret).update('seal').digest();
  }

  /** Encrypts a text with a key derived from the cookie, so that only this browser's requests can decrypt it. */
  seal(text: string): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#cipherKey(), nonce);
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
  }

  unseal(sealed: Buffer): string {
    const decipher = createDecipheriv('aes-256-gcm', this.#cipherKey(), sealed.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  }
}
