import { decodeExactly, detectEncoding, encodeExactly, toUnixLines } from './decode.ts';

export type EditOutcome = { bytes: Uint8Array; line: number } | { problem: string };

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r\n|\n|\r/).length;

/** Where `offset`, counted in the text with Unix line endings, lies in the text as it is. */
function originalOffset(text: string, offset: number): number {
  let shifted = offset;
  for (let at = text.indexOf('\r\n'); at >= 0 && at < shifted; at = text.indexOf('\r\n', at + 2)) shifted++;
  return shifted;
}

function whyNotFound(text: string, wanted: string): string {
  const squeeze = (part: string): string => part.replace(/\s+/g, '');
  return squeeze(wanted) && squeeze(text).includes(squeeze(wanted))
    ? '`old` matches only if white space is ignored. Read the file and copy its indentation exactly.'
    : '`old` is not in the file. Read the file and copy the text exactly, without the line numbers.';
}

/** Replaces the one occurrence of `old`. Every other byte stays, and new lines end as the matched line does. */
export function editText(bytes: Uint8Array, old: string, replacement: string): EditOutcome {
  const encoding = detectEncoding(bytes);
  const text = decodeExactly(bytes, encoding);
  const plain = toUnixLines(text);
  const wanted = toUnixLines(old);
  const found = plain.indexOf(wanted);
  if (found < 0) return { problem: whyNotFound(plain, wanted) };
  const again = plain.indexOf(wanted, found + 1);
  if (again >= 0) {
    const lines = `${lineAt(plain, found)} and ${lineAt(plain, again)}`;
    return {
      problem: `\`old\` occurs more than once, first at lines ${lines}. Include enough around it to be unique.`,
    };
  }
  if (encoding === 'latin1' && /[\u0100-\uffff]/.test(replacement)) {
    return { problem: 'The file is in a one-byte encoding that cannot hold `new`. Use escapes, or convert it first.' };
  }

  const start = originalOffset(text, found);
  const end = originalOffset(text, found + wanted.length);
  const ending = (text.slice(start).match(/\r\n|\n|\r/) ?? text.match(/\r\n|\n|\r/))?.[0] ?? '\n';
  const edited = text.slice(0, start) + toUnixLines(replacement).replaceAll('\n', ending) + text.slice(end);
  return { bytes: encodeExactly(edited, encoding), line: lineAt(plain, found) };
}
