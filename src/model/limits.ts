// A model's input and output token limits.

import { contentOf } from '../domain/agent/compaction.ts';
import type { Message, ToolDefinition } from '../domain/agent/conversation.ts';

/** The most that each family can write. The first matching pattern applies. If a server rejects the limit, the call is retried with a lower one. */
const OUTPUT_LIMITS: [RegExp, number][] = [
  [/claude-3(?![-.]7)/, 8192],
  [/claude-opus-4([-.][01])?([-@]\d{8}|-v\d|$)/, 32_000],
  [/claude-3|claude-[a-z]+-4([-.][015])?([-@]\d{8}|-v\d|$)/, 64_000],
  [/claude/, 128_000],
  [/gpt-4\.1/, 32_768],
  [/gpt-([5-9])(?!.*-chat)/, 128_000],
  [/(^|\/)o\d/, 100_000],
  [/gemini/, 65_536],
];
const USUAL_OUTPUT = 16_384;
/** Many providers count a request's whole output limit against their rate limit, however short the reply is. */
const FIRST_OUTPUT = 32_000;
const LEAST_OUTPUT = 1024;
/** A prompt's token count is only an estimate, and many servers reject a call that could exceed the window. */
const ESTIMATE_MARGIN = 1.1;

/** A conversation gets all that the model can write only after one of its replies has been cut off. */
export function usualOutputLimit(id: string, window: number | undefined, messages: Message[]): number {
  const most = OUTPUT_LIMITS.find(([pattern]) => pattern.test(id.toLowerCase()))?.[1] ?? USUAL_OUTPUT;
  const wasCutOff = messages.some((message) => message.role === 'assistant' && message.isCutOff);
  const limit = wasCutOff ? most : Math.min(most, FIRST_OUTPUT);
  return window && window < 4 * USUAL_OUTPUT ? Math.min(limit, Math.floor(window / 4)) : limit;
}

export function outputLimitBeside(promptTokens: number, limit: number, window: number | undefined): number {
  const room = window ? Math.floor(window - promptTokens * ESTIMATE_MARGIN) : limit;
  return Math.min(limit, Math.max(LEAST_OUTPUT, room));
}

const wordCounts = new WeakMap<Message, number>();
const countWords = (text: string): number => text.match(/\p{L}{2,}|\d+/gu)?.length ?? 0;

/** Counts words as a lower bound on tokens, which roughly holds for any tokenizer, even on repetitive text. */
export function wordsIn(messages: Message[], tools: ToolDefinition[]): number {
  let words = countWords(tools.map(({ description }) => description).join(' '));
  for (const message of messages) {
    const count = wordCounts.get(message) ?? countWords(contentOf(message));
    wordCounts.set(message, count);
    words += count;
  }
  return words;
}

const WINDOW_IN_ERROR =
  /maximum context length (?:is|of) (\d{4,})|"n_ctx":\s*(\d{4,})|context size \((\d{4,}) tokens|> (\d{4,}) maximum/;

/** Returns the context window stated in a server's error about a long prompt. */
export function windowNamedIn(error: string): number | undefined {
  return Number(error.match(WINDOW_IN_ERROR)?.slice(1).find(Boolean)) || undefined;
}
