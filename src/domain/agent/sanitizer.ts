/** The version is stored with each result. Raise it whenever the same reply could give another output. */
export const SANITIZER_VERSION = '1.0.0';

/** The marks of a code fence that holds an object, on a line of their own or not. */
const OPENING_FENCE = /(?<![`~])(`{3,}|~{3,})[ \t]*(?:json[c5]?)?\s*(?=\{)/i;

/** Trims a model's reply, and removes one code fence with any prose outside it. It repairs nothing. */
export function sanitize(reply: string): string {
  const text = reply.trim();
  // A code fence inside a bare result is part of one of its strings.
  const opening = text.startsWith('{') ? null : OPENING_FENCE.exec(text);
  if (!opening) return text;
  const marks = opening[1] ?? '';
  const inside = text.slice(opening.index + opening[0].length);
  // A JSON string holds no line break, so marks that open a line are the closing ones.
  const onOwnLine = inside.search(new RegExp(`^[ \\t]*${marks}`, 'm'));
  const end = onOwnLine >= 0 ? onOwnLine : inside.lastIndexOf(marks);
  return (end >= 0 ? inside.slice(0, end) : inside).trim();
}
