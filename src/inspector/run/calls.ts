// Reads what the model wrote for a tool, which may not be JSON.

export function objectIn(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return value && typeof value === 'object' && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The fields that say what a call of each built-in tool is about. */
const SUBJECTS = new Map([
  ['bash', ['command']],
  ['read', ['path']],
  ['edit', ['path']],
  ['write', ['path']],
  ['ask_human', ['question']],
  ['browser', ['action', 'url', 'target', 'text']],
  ['share', ['name']],
  ['recall', ['task', 'name']],
]);

/** Reads a string field from a tool's input, which may be truncated JSON, since the ledger keeps only its start. */
function textField(input: string, key: string): string | undefined {
  const whole = objectIn(input);
  const [, start] = (!whole && input.match(new RegExp(`"${key}"\\s*:\\s*("(?:\\\\[^u]|\\\\u\\w{4}|[^"\\\\])*)`))) || [];
  const value = (whole ?? objectIn(`{"${key}": ${start}"}`))?.[key];
  return typeof value === 'string' ? value : undefined;
}

export function subjectOf(tool: string, input: string): string {
  const parts = SUBJECTS.get(tool)?.flatMap((key) => textField(input, key) ?? []);
  return parts?.length ? parts.join(' ') : input;
}
