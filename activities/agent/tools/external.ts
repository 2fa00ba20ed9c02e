import type { ToolCall, ToolResult } from '../../../src/domain/agent/conversation.ts';
import { messageOf } from '../../../src/domain/common/errors.ts';
import type { ExternalTool } from '../../../src/domain/run/artifacts.ts';
import { clipMiddle } from '../../../src/domain/text/clip.ts';
import { once } from '../../../src/store/idempotency.ts';
import type { Dependencies } from '../../dependencies.ts';
import { quoted, untrusted } from '../wording.ts';

const OUTCOME_UNKNOWN =
  'This call was interrupted, and may or may not have taken effect. Find out before you make it again.';

/** Calls an MCP tool. Its effects cannot be rolled back, so an interrupted call is retried only if it is repeatable. */
export async function callExternal(
  { db, mcp }: Dependencies,
  { runId, key, call, maxCharacters }: { runId: string; key: string; call: ToolCall; maxCharacters: number },
  tool: ExternalTool,
  signal: AbortSignal,
): Promise<ToolResult> {
  const outcome = await once(db, { runId, activity: 'callExternal', input: key }, async ({ mayExist }) => {
    if (mayExist && !tool.isRepeatable) return { text: OUTCOME_UNKNOWN, isError: true };
    try {
      const { text, isError } = await mcp.call(tool, JSON.parse(call.input || '{}') as Record<string, unknown>, signal);
      return {
        text: untrusted(clipMiddle(text, maxCharacters)),
        isError,
      };
    } catch (error) {
      signal.throwIfAborted();
      return { text: `The call failed: ${quoted(clipMiddle(messageOf(error), 2000))}`, isError: true };
    }
  });
  return { callId: call.id, name: call.name, text: outcome.text.toWellFormed(), isError: outcome.isError };
}
