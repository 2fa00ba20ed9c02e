// A repository's source files can be in any encoding, and the `edit` tool must write each back in its own.
import { toUnixLines } from './decode.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'latin1';

/** Falls back to Latin-1, in which any bytes survive being decoded and encoded again. */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if (bytes.length % 2 === 0) {
    if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'utf-16le';
    if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'utf-16be';
  }
  return Buffer.from(decodeExactly(bytes, 'utf-8')).equals(bytes) ? 'utf-8' : 'latin1';
}

/** Keeps the byte-order mark and the line endings, so that `encodeExactly` returns the same bytes. */
export function decodeExactly(bytes: Uint8Array, encoding: Encoding): string {
  if (encoding === 'utf-16be') return Buffer.from(bytes).swap16().toString('utf16le');
  return Buffer.from(bytes).toString(encoding);
}

export function encodeExactly(text: string, encoding: Encoding): Buffer {
  return encoding === 'utf-16be' ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, encoding);
}

/** Decodes a source file as the `edit` tool does, so that text copied from the result matches there. */
export const decodeSource = (bytes: Uint8Array): string =>
  toUnixLines(decodeExactly(bytes, detectEncoding(bytes)).replace(/^\ufeff/, ''));
