export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'latin1';

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** Bytes that are no Unicode are taken as Latin-1, which maps each byte to one character and back. */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if (bytes.length % 2 === 0) {
    if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'utf-16le';
    if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'utf-16be';
  }
  return isUtf8(bytes) ? 'utf-8' : 'latin1';
}

/** Loses nothing, the byte-order mark included: `encodeExactly` gives the same bytes back. */
export function decodeExactly(bytes: Uint8Array, encoding: Encoding): string {
  if (encoding === 'utf-16be') return Buffer.from(bytes).swap16().toString('utf16le');
  return Buffer.from(bytes).toString(encoding);
}

export function encodeExactly(text: string, encoding: Encoding): Buffer {
  return encoding === 'utf-16be' ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, encoding);
}

/** A file as people save it, read like a clean one: any Unicode encoding, any line ending. */
export function decodeText(bytes: Uint8Array): string {
  return toUnixLines(decodeExactly(bytes, detectEncoding(bytes)).replace(/^\ufeff+/, ''));
}

export function toUnixLines(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}
