/** The version is stored with each result. Raise it whenever the same reply could give another output. */
export const SANITIZER_VERSION = '2.0.0';

/** Each object that is never closed is read to the end of the reply, so their number is limited. */
const MAX_UNCLOSED = 50;
/**
 * Matches the start of an object, `<think>` at the start of a line, or `</think>`. The closing tag can appear alone,
 * because some chat templates write the opening tag themselves.
 */
const LANDMARK = /\{(?=\s*["}])|^[ \t]*<think(?:ing)?>|<\/think(?:ing)?>/gm;
const THINKING_END = /<\/think(?:ing)?>/g;

function endOfObject(text: string, start: number): number | undefined {
  let depth = 0;
  let isInString = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === '\\' ? 1 : 0;
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return at + 1;
  }
  return undefined;
}

const isValueOfField = (text: string, start: number): boolean =>
  /(?:"\s*:|\[|\}\s*,)\s*$/.test(text.slice(Math.max(0, start - 80), start));

/** Returns each outermost JSON object in a reply, skipping prose, code fences and thinking. It does not repair JSON. */
export function sanitize(reply: string): string[] {
  let objects: string[] = [];
  let unclosed = 0;
  const landmarks = new RegExp(LANDMARK);
  for (let found = landmarks.exec(reply); found && unclosed < MAX_UNCLOSED; found = landmarks.exec(reply)) {
    const { 0: mark, index } = found;
    if (mark.startsWith('</')) objects = [];
    else if (mark !== '{') {
      const ends = new RegExp(THINKING_END);
      ends.lastIndex = index;
      if (!ends.exec(reply)) break;
      landmarks.lastIndex = ends.lastIndex;
    } else if (!unclosed || !isValueOfField(reply, index)) {
      const end = endOfObject(reply, index);
      objects.push(reply.slice(index, end));
      if (end) landmarks.lastIndex = end;
      else unclosed++;
    }
  }
  return objects;
}

/** Returns a reply's text without the thinking that some servers leave at its start. */
export const withoutThinking = (reply: string): string =>
  reply.replace(/^[\s\S]*?<\/think(?:ing)?>|^\s*<think(?:ing)?>[\s\S]*$/, '').trim();

/** Matches a tool call left in the reply's text, which the model's server should have parsed. */
const WRITTEN_CALL =
  /<tool_call>|<function[= ]|<invoke name=|\[TOOL_CALLS\]|<\|python_tag\|>|<\|tool_call|<｜tool▁call|to=functions\.|"name"\s*:\s*"\w+"\s*,\s*"(?:arguments|parameters)"\s*:/;

export const hasWrittenCall = (reply: string): boolean => WRITTEN_CALL.test(withoutThinking(reply));
