// A refused request costs nothing, so where a server says what it cannot take, the request is sent again without it.
import type { Quirks } from './providers/provider.ts';

const LEAST_OUTPUT = 1024;
const OUTPUT_LIMIT = /max_?(completion_|output_?)?tokens|in the completion|output tokens|maximum tokens you requested/i;
const ABOUT_CONTEXT = /context (length|window|limit)|can only afford/i;
const UNSUPPORTED =
  /unsupported|not supported|not support|unknown|unrecognized|not permitted|not allowed|extra_forbidden/i;

/** Returns what to change after this refusal, or undefined if its words name nothing that can still be changed. */
export function quirkShownBy(words: string, known: Quirks, outputLimit: number): Quirks | undefined {
  if (/max_completion_tokens/.test(words) && UNSUPPORTED.test(words) && !known.wantsMaxCompletionTokens)
    return { wantsMaxCompletionTokens: true };
  if (/reasoning_content/.test(words) && !known.reasoningContent)
    return { reasoningContent: UNSUPPORTED.test(words) ? 'never' : 'always' };
  if (/reasoning|thinking|encrypted content/i.test(words) && UNSUPPORTED.test(words) && !known.refusesReasoningOptions)
    return { refusesReasoningOptions: true };
  if (OUTPUT_LIMIT.test(words) && outputLimit >= 2 * LEAST_OUTPUT) return { outputLimit: Math.floor(outputLimit / 2) };
  return undefined;
}

/** A limit that had to give way to one long prompt, or to a low balance, says nothing about later calls. */
export const isForOneCall = (words: string): boolean => ABOUT_CONTEXT.test(words);
