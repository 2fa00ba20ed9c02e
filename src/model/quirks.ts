// A rejected request costs nothing, so when a server names an unsupported option, the call is retried without it.
import type { Quirks } from './providers/provider.ts';

const LEAST_OUTPUT = 1024;
const OUTPUT_LIMIT = /max_?(completion_|output_?)?tokens|in the completion|output tokens|maximum tokens you requested/i;
const ABOUT_CONTEXT = /context (length|window|limit)|can only afford/i;
const UNSUPPORTED =
  /unsupported|not supported|not support|unknown|unrecognized|not permitted|not allowed|extra_forbidden/i;

/** Returns what to change after a rejection, or undefined if its message names nothing that can still be changed. */
export function quirkShownBy(message: string, known: Quirks, outputLimit: number): Quirks | undefined {
  if (/max_completion_tokens/.test(message) && UNSUPPORTED.test(message) && !known.wantsMaxCompletionTokens)
    return { wantsMaxCompletionTokens: true };
  if (/reasoning_content/.test(message) && !known.reasoningContent)
    return { reasoningContent: UNSUPPORTED.test(message) ? 'never' : 'always' };
  if (
    /reasoning|thinking|encrypted content/i.test(message) &&
    UNSUPPORTED.test(message) &&
    !known.refusesReasoningOptions
  )
    return { refusesReasoningOptions: true };
  if (OUTPUT_LIMIT.test(message) && outputLimit >= 2 * LEAST_OUTPUT)
    return { outputLimit: Math.floor(outputLimit / 2) };
  return undefined;
}

/** An output limit that was lowered for one long prompt, or for a low balance, should not apply to later calls. */
export const isForOneCall = (message: string): boolean => ABOUT_CONTEXT.test(message);
