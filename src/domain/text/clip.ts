import stripAnsi from 'strip-ansi';

/** Cuts the middle out of a long text, since its start says what ran and its end says how it went. */
export function clipMiddle(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const kept = Math.max(0, limit - 50);
  const head = Math.floor(kept / 3);
  const gap = `\n[… ${text.length - kept} characters left out …]\n`;
  return `${text.slice(0, head)}${gap}${text.slice(text.length - (kept - head))}`.toWellFormed();
}

export function clipEnd(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit - 1).toWellFormed()}…`;
}

export function oneLine(text: string, limit: number): string {
  return clipEnd(text.replace(/[\s\p{Cc}]+/gu, ' ').trim(), limit);
}

/** Returns a program's output without colours and control characters. */
export function printable(output: Uint8Array | string): string {
  const text = typeof output === 'string' ? output : new TextDecoder().decode(output);
  return stripAnsi(text)
    .replace(/\r\n?/g, '\n')
    .replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
}
