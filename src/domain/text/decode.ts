const ENCODINGS_BY_MARK: Record<string, string> = { '255,254': 'utf-16le', '254,255': 'utf-16be' };

export const toUnixLines = (text: string): string => text.replace(/\r\n?/g, '\n');

/** Returns the number of the line that holds `offset`, counted from 1. */
export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length;

function decode(bytes: Uint8Array, fatal: boolean): string {
  const encoding = ENCODINGS_BY_MARK[bytes.subarray(0, 2).join()] ?? 'utf-8';
  return toUnixLines(new TextDecoder(encoding, { fatal }).decode(bytes));
}

/** Decodes UTF-8, or UTF-16 with a byte-order mark. Lines end in `\n`, and invalid bytes become U+FFFD. */
export const decodeText = (bytes: Uint8Array): string => decode(bytes, false);

/** Like `decodeText`, but invalid bytes throw an error that names their line. */
export function decodeStrictly(bytes: Uint8Array): string {
  try {
    return decode(bytes, true);
  } catch (cause) {
    const text = decodeText(bytes);
    throw new Error(`line ${lineAt(text, text.indexOf('\ufffd'))} is not valid UTF-8`, { cause });
  }
}
